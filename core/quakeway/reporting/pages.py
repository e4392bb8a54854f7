"""Self-contained HTML pages, in which every value is escaped."""

from jinja2 import Environment, PackageLoader

_TEMPLATES = Environment(loader=PackageLoader("quakeway.reporting"), autoescape=True)


def rendered(template: str, **values: object) -> bytes:
    return _TEMPLATES.get_template(template).render(values).encode()
