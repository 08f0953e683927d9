"""sfsynthshots: simulate noise-free gathers."""

from sfdl.errors import SfdlError
from sfdl.gathers.writer import GatherWriter
from sfdl.programs.cli import options, streams
from sfdl.programs.cli.command import given, parameter, program
from sfdl.programs.cli.values import Integer, Real


@program(
    "sfsynthshots",
    usage="sfsynthshots [n1= n2= n3= kind= to=] > gathers",
    example="sfsynthshots n3=4 kind=marine to=segy seed=1 > simulated.sgy",
    leading="kind n1 n2 n3 to",
)
@parameter("n1", Integer(16, 65535), 750, name="samples", help="Samples in a trace.")
@parameter("n2", Integer(1, 20000), 96, name="traces", help="Traces in a gather.")
@parameter("n3", Integer(1), 8, name="count", help="Gathers.")
@parameter("dt", Real(0.0001, 0.016), 0.004, help="Sample interval in seconds.")
@parameter(
    "kind", ["marine", "land", "stack", "mixed"], "marine", help="Shots, or stacked sections."
)
@parameter("vary", bool, False, help="Draw a new survey for each gather, instead of one line.")
@parameter("engine", ["rays", "wave"], "rays", help="Travel times, or the acoustic wave equation.")
@parameter("multiples", bool, True, help="With engine=wave: a free surface, or an absorbing top.")
@parameter("to", ["rsf", "segy", "su"], "rsf", help="Output format.")
@options.out_endian
@options.seed
def main(
    samples: int,
    traces: int,
    count: int,
    dt: float,
    kind: str,
    vary: bool,
    engine: str,
    multiples: bool,
    to: str,
    out_endian: str | None,
    seed: int,
) -> None:
    """Simulate noise-free shot gathers or stacked sections.

    The seed draws a survey: spread, wavelet, velocities and structure. Shots hold reflections with
    AVO, head waves, diffractions, multiples and guided waves, with statics, spreading and
    absorption. Each gather has unit RMS. SEG-Y and SU carry offsets, CDPs and coordinates.

    engine=wave models marine shots with Deepwave (pip install 'sfdl[wave]'), each over a layered
    earth of its own, in true relative amplitude and without the direct wave. The same seed with
    multiples=y and multiples=n gives gathers that differ only by the surface multiples.
    """
    from sfdl.synth.geometry import trace_headers
    from sfdl.synth.shots import simulate_shots

    if unused := given().keys() & ({"kind", "vary"} if engine == "wave" else {"multiples"}):
        raise SfdlError(f"{min(unused)}= does not apply to engine={engine}; leave it out")
    if engine == "wave":
        from sfdl.synth.wave import model_shots

        shots = model_shots(count, traces, samples, dt, multiples=multiples, seed=seed)
    else:
        shots = simulate_shots(count, traces, samples, dt, kind=kind, vary=vary, seed=seed)
    with GatherWriter(streams.stdout(), to, dt, gathers=count, endian=out_endian) as writer:
        for shot in shots:
            writer.write(shot.data, trace_headers(shot))
