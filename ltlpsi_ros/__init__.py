"""Plan, run and repair one LTL^ψ task on a team of unlike robots."""

from pkgutil import extend_path

# In a checkout the generated msg, srv and action packages lie elsewhere, where they were installed.
__path__ = extend_path(__path__, __name__)
