"""The table of the modules and names that have moved, and the import hook that serves it."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

# Where they were, where they are, and the modules or names themselves, as old>new if that changed too.
# A module in the first column goes by its present name.
_MOVES = """
.                    .                        moved>_compat.retired
.                    config                   plan>batches settings>frozen
.                    _compat                  boundaries
.                    launch.cost              estimate sizes
.                    observables              jackknife
.                    results                  lazy>xarray_backend tables
.                    stages                   inventory parallel>ranks provenance
.                    storage                  atomic formats layout
.                    theory                   equilibrium>predictions window>reach
config               config.loading           load parse_overrides
config               config.reference         commented_template key_reference
config.batches       stages.provenance        Parameters sample_parameters evolve_parameters
config.batches       stages.provenance        aggregate_parameters statistics_parameters
config.batches       _compat.retired          cuts mean_particles
config.schema        config.fields            Delta Filling Species Speed
config.document      config.document          Entry>Assignment
dynamics             _compat                  boundaries
dynamics             dynamics.compiling       fingerprint>ingredients jit kernel_cache processor vectors
dynamics             dynamics.contraction     to_auxiliary to_interacting
dynamics             dynamics.motion          Motion Trajectories evolve magnetisation
dynamics             dynamics.sampling        draw_domain_wall draw_thermal random_stream sample
dynamics             dynamics.solver          lbfgs level_merge levels merging pooling
dynamics             dynamics.solver          vector_merging vector_pooling workspace
dynamics             dynamics.spin_field      SpinField
dynamics             dynamics.state           State
claims               claims.rule              Finding>Judgement
claims.charge        claims.structure         profile_at misfit tails gaussian_convolution not_kpz
claims.charge        claims.structure         negative_tails
claims.spins         claims.structure         gaussian_correlation other_tails not_kpz>spins_not_kpz
claims.windows       _compat.retired          echo_share
claims.rule          claims.rule              Finding>Judgement
figures              figures                  offered>known
figures              figures.paper            distributions transfer_panel
figures              figures.spins            spin_shape
figures              figures.toolkit          panel sheet style ticks
figures              figures.walls            spin_junction
figures.tables       figures.tables           Run>RunTables
figures.toolkit.sheet figures.toolkit.recipes Recipe in_any_run in_equilibrium recipe saved
figures.walls        figures.box              explain_sizes note show_largest_size size_label
figures.walls        _compat.retired          marked
figures              _compat.lists            RECIPES
initial_states       initial_states           offered>known
launch               .                        records>_compat.retired
launch               launch                   driver>command job>supervisor sources>locations
launch               launch.checks            doctor mpi_io preflight probe space
launch               launch.cluster           launcher site slurm
launch               launch.planning          agenda housekeeping last_run products snapshot>finished
launch               launch.snakemake         brief campaign flags planner progress requests
launch               launch.snakemake         run>campaign snakemake_call>call
launch.locations     version                  DRAWING_CODE code_digest>folder_digest
observables          observables              offered>known realisation>snapshot
observables          _compat.lists            OBSERVABLES Census Counts DisplacementHistograms
observables          _compat.lists            DisplacementMoments DisplacementQuantiles KeptTrajectories
observables          _compat.lists            ReferenceCurves SpinCorrelation SpinPicture SpinTransfer
observables          _compat.lists            StoredTransfers StructureFactor Transfers
observables          observables.charge       junction_transfer profile stored_transfers structure_factor
observables          observables.charge       structure_profiles transfer_statistics transfer_sums
observables          observables.charge       transfer_tables transfers
observables          observables.displacement census displacement_histograms>histograms trajectories
observables          observables.displacement displacement_moments>moments displacement_quantiles>quantiles
observables          observables.spin         spin_correlation>correlation spin_picture>picture
observables          observables.spin         spin_transfer>transfer
observables.base     _compat.observables      EquilibriumObservable SampleObservable
observables.base     sources.placed           Realisation>PlacedRealisation
observables.snapshot sources.placed           Realisation>PlacedRealisation
observables.moments  observables.moments      Moments>SampleMoments
observables.charge.profile _compat.retired    predicted_steps
plugins              plugins                  doors>decorators files>loading sources>texts
plugins.loading      plugins.loading          sources>texts
results              results.loading          Results load _Estimates _Kept
storage              storage.files            has_parallel_hdf5 hdf5_version
storage              storage.formats          FORMAT_VERSION require_known_format
storage              storage.packing          PackedRows pack
storage              storage.rows             RowReader RowWriter write_rows
storage              storage.schema           Constant Dataset Schema axis of_whole_batches
storage              storage.states           StateReader StoredState write_states
storage              storage.together         Piece fill_together
storage.layout       _compat.lists            FIGURES TABLES
stages.inventory     _compat.lists            FIGURES TABLES
stages.inventory     _compat.retired          try_plugins
storage.rows         storage.together         fill_together
theory.reach         _compat.retired          UNBIASED_SHARE_OF_BOX
launch.checks.doctor                launch.checks.doctor        Finding>Diagnosis
launch.cluster.launcher             launch.checks.world         require_one_world
launch.cluster.slurm                launch.snakemake.internals  mend_status_query pass_variables_to_job
launch.planning.finished            launch.planning.finished    Snapshot>FinishedRun
launch.snakemake.campaign           launch.snakemake.campaign   Run>Campaign
launch.snakemake.flags              launch.snakemake.internals  is_snakemakes
observables.charge.transfer_tables  observables.moments         RUNNING_SPAN
"""


def _dotted(*parts: str) -> str:
    return ".".join(["solitongas", *(part for part in parts if part != ".")])


_HOMES = {
    _dotted(was, entry.partition(">")[0]): _dotted(now, entry.rpartition(">")[2])
    for was, now, *entries in map(str.split, _MOVES.strip().splitlines())
    for entry in entries
}
# These moved into a folder, and each had its recipe as FIGURE.
_FIGURES = {
    "paper": """fig1_trajectories fig2_displacements fig3_screening fig4_transfer_distributions
        fig5_structure_factor fig6_species_correlations fig7_diffusion fig8_velocities fig9_small_species
        running_exponent transfer_cutoffs""",
    "spins": "spin_picture spin_transfer",
    "walls": "domain_wall",
}
for _folder, _names in _FIGURES.items():
    for _name in _names.split():
        _HOMES[_dotted("figures", _name)] = _home = _dotted("figures", _folder, _name)
        _HOMES[f"{_home}.FIGURE"] = f"{_home}.draw.recipe"
_LEFT = {name.rpartition(".")[0] for name in _HOMES}


def former(module: str, name: str) -> Any:
    """What a release had as `module.name`, loaded on first use."""
    if name == "__all__":
        had = [old.rpartition(".")[2] for old in _HOMES if old.rpartition(".")[0] == module]
        return [each for each in [*vars(sys.modules[module]), *had] if not each.startswith("_")]
    if (home := _HOMES.get(f"{module}.{name}")) is None:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return resolve_name(home)


class _Forwarder(SourceFileLoader):
    """Gives the moved module itself, so that its classes and its variables are the same under both names."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_HOMES[module.__name__])


class _WithFormerNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = lambda name: former(module.__name__, name)
        super().exec_module(module)


class _Finder:
    def find_spec(self, name: str, path: Any, target: object = None) -> ModuleSpec | None:
        if name in _HOMES and (moved := find_spec(_HOMES[name])):
            return ModuleSpec(name, _Forwarder(name, str(moved.origin)), origin=moved.origin)
        if name in _LEFT and (spec := PathFinder.find_spec(name, path)):
            spec.loader = _WithFormerNames(name, str(spec.origin))
            return spec
        return None


sys.meta_path.insert(0, _Finder())
