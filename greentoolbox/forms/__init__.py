"""The ways of writing G, one package each, in the order in which `auto` tries them."""

from greentoolbox.forms import equation, network, stationary
from greentoolbox.forms.stationary import records as records
from greentoolbox.learn.form import Method

FORMS: dict[str, Method] = {"network": network, "stationary": stationary, "equation": equation}
