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
    """A learned system in time: u(t) = ∫ G(t − s) (f(s) − balance) ds + offset.

    G is the impulse response. It is causal and stable, and its transform is a rational function of
    frequency, with a delay and a direct term where the data call for them. Get a model from
    `gt.fit(record).model` or `gt.load(path)`. It works in the units of your data.

    G and its kin have the axes (outputs, inputs) last, unless there is just one of each.

    Attributes:
        offset: (outputs,): the output at rest.
        balance: (inputs,): the input at rest. It is zero, unless the system integrates its input
            and stands still at another.
        data: The records that the model was fitted to.
        error_estimate: The estimated relative L² error of G, as a fraction: 0.01 is 1%.
        warnings: What was doubtful about the data or the fit, in sentences.

    Examples:
        The oscillator u″ + 4 u′ + 400 u = 400 f, from five seconds of random forcing:

        >>> from scipy import signal
        >>> t, f = 0.01 * np.arange(500), np.random.default_rng(0).standard_normal(500)
        >>> u = signal.lsim(([400], [1, 4, 400]), f, t)[1]
        >>> rig = gt.fit(gt.Record(f, u, dt=0.01)).model
        >>> [(round(mode.frequency, 2), round(mode.damping, 2)) for mode in rig.modes()]
        [(3.18, 0.1)]
        >>> abs(rig.frequency_response([0, 3.18])).round(1)
        array([1., 5.])
        >>> rig.simulate(np.ones(500))[-2:].round(2)  # the end of the response to a step
        array([1., 1.])
        >>> rig.impulse_response(t).shape, rig.to_scipy().A.shape
        ((500,), (2, 2))
        >>> rig.save("rig.npz")
        >>> gt.load("rig.npz").order
        2
    """

    _transfer: records.Transfer
    offset: Array
    balance: Array
    data: Record
    error_estimate: float
    warnings: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return summary.of_records(self).text()

    def _repr_html_(self) -> str:
        return summary.of_records(self).html()

    @property
    def form(self) -> str:
        """How G is written: always "stationary", as it depends on t − s alone."""
        return "stationary"

    @property
    def inputs(self) -> int:
        """The number of channels of the input f."""
        return self.data.inputs

    @property
    def outputs(self) -> int:
        """The number of channels of the output u."""
        return self.data.outputs

    @property
    def dt(self) -> float:
        """The seconds between samples, in the records and in a simulation."""
        return self.data.dt

    @property
    def order(self) -> int:
        """The number of poles, which all channels share."""
        return self._transfer.order

    @property
    def delay(self) -> Any:
        """The seconds for which G stays zero: a number, or (outputs, inputs)."""
        return self._entries(self.dt * self._transfer.delays)

    @property
    def direct(self) -> Any:
        """The gain with which f reaches u at once after the delay, in the shape of `delay`."""
        return self._entries(self._transfer.coefficients[..., 0].copy())

    def simulate(
        self,
        f: ArrayLike,
        periodic: bool = False,
        *,
        settled: bool = False,
        homogeneous: bool = True,
    ) -> Any:
        """The response to a new input. It starts from rest, unless you say otherwise.

        Args:
            f: The input, sampled every `dt`: (samples,) or (samples, inputs). Several are a list
                of those, or one array (records, samples, inputs).
            periodic: Whether to give the steady response to f repeated for ever.
            settled: Whether f has long had its first value.
            homogeneous: Whether to include `offset` and `balance`. Without them the response is
                linear in f.

        Returns:
            u as (samples,), or (samples, outputs) for several outputs. Several inputs give as many
            responses, in a list or an array as f was.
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
        """G: the output at the time t after a unit impulse in the input.

        At the samples, G × dt is exactly the response to one unit sample. So a direct term shows
        as the value `direct` / dt at the delay.

        Args:
            t: Times in seconds, of any shape. G is zero before the delay.

        Returns:
            G in the shape of t, to which several channels add (outputs, inputs).
        """
        samples = self._real(t, "t") / self.dt
        whole = np.round(samples)
        samples = np.where(abs(samples - whole) < 1e-9 * (1 + abs(whole)), whole, samples)
        return self._shaped(self._transfer.impulse(samples.ravel()) / self.dt, samples)

    def frequency_response(self, hertz: ArrayLike) -> Array:
        """The complex gain H: the steady response to exp(2πi ν t) is H(ν) times that.

        Args:
            hertz: The frequencies ν, of any shape, up to half the sampling rate.

        Returns:
            H in the shape of `hertz`, to which several channels add (outputs, inputs).
        """
        omega = self._omega(hertz)
        return self._shaped(self._transfer.at(omega.ravel()), omega)

    def uncertainty(self, hertz: ArrayLike) -> Array:
        """The standard deviation that noise leaves in `frequency_response`.

        It takes the number of poles as right, and leaves out any distortion.

        Args:
            hertz: Frequencies, of any shape.

        Returns:
            Real numbers, in the shape and the units of `frequency_response(hertz)`.
        """
        omega = self._omega(hertz)
        return self._shaped(self._transfer.deviation(omega.ravel()), omega)

    def modes(self) -> list[Mode]:
        """The ways in which the system rings or decays.

        A pole beyond half the sampling rate only shapes the first samples, and is left out.

        Returns:
            Each `Mode`, with its frequency, damping and shape, the slowest first.
        """
        return modes_of(self._transfer, self.dt, self._sizes)

    def to_scipy(self) -> "StateSpace":
        """The same system for `scipy.signal`, without its offset or balance.

        Returns:
            A discrete `StateSpace` with the step `dt`. It has `order` states for each output and
            one for each sample of an input's delay, so it need not be minimal.
        """
        from scipy.signal import StateSpace

        states = self.outputs * self._transfer.order + self._transfer.delays.max(axis=0).sum()
        check_array("The state matrix", (states, states))
        return StateSpace(*self._transfer.state_space(), dt=self.dt)

    def save(self, path: PathLike) -> None:
        """Write the model and its records to a file, which `gt.load` opens again.

        Args:
            path: A .npz file.
        """
        parts = self._transfer, self.offset, self.balance, self.data, self.error_estimate
        storage.write_records(path, *parts, self.warnings)

    def export(self, path: PathLike, points: int | ArrayLike | None = None) -> None:
        """Write G as plain numbers for other programs.

        A table has the times `t` and the impulse response `G`. The other formats add the frequency
        response `H` at `hertz`; the `A`, `B`, `C`, `D` and `dt` of `to_scipy`; `offset` and
        `balance`; and `mode_frequency`, `mode_damping` and `mode_shape`.

        Args:
            path: A .csv, .tsv, .mat or .npz file.
            points: A number of samples, or times (n,) in seconds. By default G goes on until it
                has died out, or for as long as the longest record.
        """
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
