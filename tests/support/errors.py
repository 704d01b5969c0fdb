"""The whole text of an error, for tests that compare all of it."""

import pytest

from coreprice import InputError


def message(function, *arguments, error=InputError, **keywords):
    with pytest.raises(error) as caught:
        function(*arguments, **keywords)
    return str(caught.value)
