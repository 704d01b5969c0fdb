from coreprice_cli.main import main

main()
