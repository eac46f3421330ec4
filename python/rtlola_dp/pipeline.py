"""The passes, in order. `compiling.py` runs them."""

from rtlola_dp import steps
from rtlola_dp.lowering.drop_casts import drop_casts
from rtlola_dp.lowering.fuse import fuse
from rtlola_dp.lowering.lower_additions import lower_additions
from rtlola_dp.lowering.lower_laplace import lower_laplace, lower_laplace_unshared
from rtlola_dp.lowering.portable import portable
from rtlola_dp.lowering.skip_zeros import skip_zeros
from rtlola_dp.lowering.untie import untie
from rtlola_dp.normalising.bin_quantiles import bin_quantiles
from rtlola_dp.normalising.count_alarms import count_alarms
from rtlola_dp.normalising.count_people import count_people
from rtlola_dp.normalising.exact_tests import name_exact_tests
from rtlola_dp.normalising.hoist import hoist, hoist_spawn_windows
from rtlola_dp.normalising.keep_families import keep_families
from rtlola_dp.normalising.limit_own_sums import limit_own_sums
from rtlola_dp.normalising.number_bins import number_bins
from rtlola_dp.normalising.open_keys import open_keys
from rtlola_dp.normalising.periodic_totals import periodic_totals
from rtlola_dp.normalising.running_totals import running_totals
from rtlola_dp.normalising.share_conditions import share_conditions
from rtlola_dp.normalising.split_aggregates import split_aggregates
from rtlola_dp.normalising.split_wholes import split_wholes
from rtlola_dp.normalising.sum_over_keys import sum_over_keys
from rtlola_dp.normalising.unroll_keys import unroll_keys
from rtlola_dp.protecting.gate import open_gate
from rtlola_dp.steps import Estimate, Rewrite

PASSES: tuple[steps.Pass, ...] = (
    # language
    steps.read,
    # normalising
    Rewrite(count_people),
    Rewrite(sum_over_keys),
    Rewrite(open_gate),
    Rewrite(limit_own_sums),
    Rewrite(keep_families),
    Rewrite(unroll_keys),
    Rewrite(open_keys),
    Rewrite(number_bins),
    Estimate(count_alarms),
    Estimate(bin_quantiles),
    steps.keep_as_written,
    Rewrite(hoist_spawn_windows),
    Rewrite(name_exact_tests),
    Rewrite(running_totals),
    Rewrite(periodic_totals),
    Rewrite(split_aggregates),
    Estimate(lambda spec, _: split_wholes(spec)),
    Rewrite(hoist),
    Rewrite(share_conditions),
    # analysis and planning
    steps.bound,
    steps.plan,
    # protecting
    steps.protect,
    # lowering
    Rewrite(lower_additions),
    Rewrite(fuse, only="plain"),
    Rewrite(skip_zeros, only="plain"),
    Rewrite(drop_casts, only="laplace"),
    Rewrite(untie),
    Rewrite(lower_laplace, only="plain"),
    Rewrite(lower_laplace_unshared, only="portable"),
    Rewrite(portable, only="portable"),
    steps.write,
    # checker
    steps.prove,
)
