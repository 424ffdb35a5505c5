"""The learned response of a system in time."""

import warnings
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from greentoolbox.arrays import Array, numbers
from greentoolbox.data.record import Record, check_forcing, is_several, signals
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike
from greentoolbox.formats.limits import check_array
from greentoolbox.forms import records
from greentoolbox.model import record_export, storage, summary
from greentoolbox.model.modes import Mode, modes_of

if TYPE_CHECKING:
    from scipy.signal import StateSpace

_FADED = 7  # time constants, after which a thousandth is left


@dataclass(frozen=True, eq=False, repr=False)
class RecordModel:
    """u(t) = ∫ G(t − s) (f(s) − balance) ds + offset, from `fit` or `load`.

    G has the axes (outputs, inputs) last, unless there is just one of each.
    """

    _transfer: records.Transfer
    offset: Array
    """(outputs,): the output at rest."""
    balance: Array
    """(inputs,): the input at rest. It is zero unless an integrator stands still at another."""
    data: Record
    """The records that it was given."""
    error_estimate: float
    """The estimated relative L² error of the impulse response."""
    warnings: list[str] = field(default_factory=list)
    """What was doubtful about the data or the fit, in sentences."""

    def __repr__(self) -> str:
        return summary.of_records(self).text()

    def _repr_html_(self) -> str:
        return summary.of_records(self).html()

    @property
    def form(self) -> str:
        return "stationary"

    @property
    def inputs(self) -> int:
        return self.data.inputs

    @property
    def outputs(self) -> int:
        return self.data.outputs

    @property
    def dt(self) -> float:
        return self.data.dt

    @property
    def order(self) -> int:
        """The number of poles, which all channels share."""
        return self._transfer.order

    @property
    def delay(self) -> Any:
        """The time for which the impulse response stays zero."""
        return self._entries(self.dt * self._transfer.delays)

    @property
    def direct(self) -> Any:
        """The gain by which f reaches u at once after the delay, with no dynamics."""
        return self._entries(self._transfer.coefficients[..., 0].copy())

    def simulate(
        self,
        f: ArrayLike,
        periodic: bool = False,
        *,
        settled: bool = False,
        homogeneous: bool = True,
    ) -> Any:
        """The response (samples[, outputs]) to f (samples[, inputs]), sampled every `dt`.

        It starts from rest or, if `periodic`, is the steady response to f repeated for ever.
        If `settled`, f has long had its first value. `homogeneous=False` leaves out the offset and
        the balance. Several records give as many responses.
        """
        given = signals(f, "f")
        check_forcing(given)
        respond, responses = self._transfer.steady if periodic else self._transfer.simulate, []
        rest = homogeneous * self.balance
        for one in given:
            if one.shape[1] != self.inputs:
                raise InputError(
                    f"f has shape {one.shape}, and the model has {self.inputs} input(s). Give "
                    f"(samples, {self.inputs}), or a list of those for several records."
                )
            before, gain = one[0] if settled else rest, self._transfer.at(np.zeros(1))[0].real
            u = respond(one - before) + gain @ (before - rest) + homogeneous * self.offset
            responses.append(u[:, 0] if self.outputs == 1 else u)
        if not is_several(f):
            return responses[0]
        return responses if isinstance(f, list | tuple) else np.array(responses)

    def impulse_response(self, t: ArrayLike) -> Array:
        """G at these times, in the shape of t; zero before the delay.

        At the samples, G × dt is exactly the response to one unit sample, so a direct term shows
        as the value `direct` / dt at the delay.
        """
        samples = self._real(t, "t") / self.dt
        whole = np.round(samples)
        samples = np.where(abs(samples - whole) < 1e-9 * (1 + abs(whole)), whole, samples)
        return self._shaped(self._transfer.impulse(samples.ravel()) / self.dt, samples)

    def frequency_response(self, hertz: ArrayLike) -> Array:
        """The complex gain at these frequencies, in the shape of `hertz`."""
        omega = self._omega(hertz)
        return self._shaped(self._transfer.at(omega.ravel()), omega)

    def uncertainty(self, hertz: ArrayLike) -> Array:
        """The standard deviation that noise leaves in `frequency_response`."""
        omega = self._omega(hertz)
        return self._shaped(self._transfer.deviation(omega.ravel()), omega)

    def modes(self) -> list[Mode]:
        """Each with its `frequency` in hertz, `damping` ratio and `shape`, the slowest first."""
        return modes_of(self._transfer, self.dt, self._sizes)

    def to_scipy(self) -> "StateSpace":
        """The same system, without offset or balance, as a discrete `scipy.signal.StateSpace`."""
        from scipy.signal import StateSpace

        states = self.outputs * self._transfer.order + self._transfer.delays.max(axis=0).sum()
        check_array("The state matrix", (states, states))
        return StateSpace(*self._transfer.state_space(), dt=self.dt)

    def save(self, path: PathLike) -> None:
        """Write a .npz file that `load` opens with neither TensorFlow nor plugins."""
        parts = self._transfer, self.offset, self.balance, self.data, self.error_estimate
        storage.write_records(path, *parts, self.warnings)

    def export(self, path: PathLike, points: int | ArrayLike | None = None) -> None:
        """Write G as .mat, .npz, .csv or .tsv, at so many samples or at these times."""
        record_export.export(self, path, points)

    @property
    def _sizes(self) -> Array:
        """(outputs, inputs): a gain that would give an output its measured size."""
        f, u = (np.concatenate(records) for records in (self.data.f, self.data.u))
        spread = np.subtract(*np.nanquantile(u, [0.95, 0.05], axis=0))
        return np.where(spread > 0, spread, np.nanstd(u, axis=0))[:, None] / np.ptp(f, axis=0)

    @property
    def _duration(self) -> int:
        """Samples that hold nearly all of the impulse response, as far as a record shows it."""
        transfer, longest = self._transfer, self.data.period or max(map(len, self.data.f))
        slowest = abs(transfer.poles).max(initial=0)
        fading = _FADED / (1 - slowest) + transfer.order + transfer.delays.max()
        return int(min(np.ceil(fading), longest))

    def _real(self, values: ArrayLike, name: str) -> Array:
        array = numbers(values, name)
        if np.iscomplexobj(array) or not np.isfinite(array).all():
            raise InputError(f"{name} is complex, NaN or infinite. Give finite real numbers.")
        check_array(f"G at {name}", (array.size, self.outputs, self.inputs))
        return array

    def _omega(self, hertz: ArrayLike) -> Array:
        omega = 2 * np.pi * self.dt * self._real(hertz, "hertz")
        if np.any(abs(omega) > np.pi * (1 + 1e-9)):
            warnings.warn(
                f"The samples say nothing of frequencies above {0.5 / self.dt:g} Hz, half their "
                "rate. The response there only mirrors that below.",
                stacklevel=3,
            )
        return omega

    def _shaped(self, values: Array, like: Array) -> Array:
        return self._entries(values.reshape(*like.shape, self.outputs, self.inputs))

    def _entries(self, values: Array) -> Any:
        return values[..., 0, 0][()] if self.inputs == self.outputs == 1 else values
