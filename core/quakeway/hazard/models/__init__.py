"""Published ground-motion models, one module a paper."""

from quakeway.hazard.models import boore_2014, lee_2025

MODELS = {module.MODEL.name: module.MODEL for module in (lee_2025, boore_2014)}
