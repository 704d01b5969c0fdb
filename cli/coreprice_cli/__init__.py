"""The `coreprice` command. Nothing here is public but the commands themselves."""
