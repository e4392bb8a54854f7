"""The OpenAPI description as a page that needs no script and no internet."""

from typing import Any

from jinja2 import Environment

_PAGE = """<!doctype html><html lang="en"><meta charset="utf-8"><title>Quakeway over HTTP</title>
<style>
body { font: 1rem/1.5 sans-serif; max-width: 48rem; margin: 2rem auto; padding: 0 1rem; }
h3 { margin-bottom: 0; } td { padding-right: 1.5rem; vertical-align: top; }
</style>
<h1>Quakeway over HTTP</h1>
<p>{{ info.description }} Programs can read this as <a href="openapi.json">OpenAPI</a>.
Where a sign-in is asked for, send <code>Authorization: Bearer TOKEN</code>.</p>
<h2>Routes</h2>
{% for path, methods in paths.items() %}{% for method, route in methods.items() %}
<h3><code>{{ method | upper }} {{ root }}{{ path }}</code></h3><p>{{ route.description }}</p>
{% endfor %}{% endfor %}
<h2>Bodies</h2>
{% for name, schema in components.schemas.items() %}
<h3>{{ name }}</h3><p>{{ schema.description }}</p><table>
{% for field, about in schema.properties.items() %}
<tr><td><code>{{ field }}</code></td><td>{{ about.description }}</td></tr>
{% endfor %}</table>{% endfor %}
"""


def reference_page(description: dict[str, Any], root: str) -> str:
    return Environment(autoescape=True).from_string(_PAGE).render(description, root=root)
