"""The C core as Python objects. compiled.pyi lists them."""

try:
    from .compiled import *  # noqa: F403
except ModuleNotFoundError as error:
    if error.name != f"{__name__}.compiled":
        raise
    raise ModuleNotFoundError(
        f"{__file__} is source that is not built for this Python. To use an installed pyrls_c, "
        "start Python outside the clone's folder; or build it there, with `pip install -e .`",
        name=error.name,
    ) from None
