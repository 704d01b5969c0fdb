"""The whole text of an error, for tests that compare all of it."""

import pytest

from coreprice import CorepriceError


def message(function, *arguments, **keywords):
    with pytest.raises(CorepriceError) as caught:
        function(*arguments, **keywords)
    return str(caught.value)
