"""The checks on a table. A rule looks at a `Coding`, changes nothing, and yields findings with their fixes.

No rule reads another's findings, so the order here is only that of the messages.
"""

from pymc_dgm.tables.rules import columns, gaps, measures, nesting, readings, roles, rows, series, shapes, ties

ON_COLUMNS = (
    roles.repeated_people,
    roles.declared_people,
    roles.sampling_design,
    roles.not_answers,
    roles.background,
    roles.telling_names,
    roles.crooked_covariates,
    readings.tick_boxes,
    readings.ticks_of_the_unasked,
    measures.cut_into_bins,
    measures.odd_values,
    readings.possible_codes,
    readings.unvarying,
    readings.non_answers,
    readings.guessed_orders,
    readings.stretched,
    shapes.matrix,
    shapes.long_form,
    shapes.wide_panel,
    shapes.on_its_side,
    shapes.too_few_columns,
    nesting.without_scores,
)
# These need a table in which nothing stops a fit, with its rows weighed and grouped.
ON_ROWS = (
    rows.weighting,
    nesting.clusters,
    nesting.people_in_clusters,
    nesting.people,
    nesting.heavy_people,
    nesting.centred_already,
    series.pairs_of_rows,
    series.half_day_clock,
    series.adjustments,
    rows.repeated_rows,
    rows.odd_respondents,
    rows.selected_on_a_sum,
    rows.skipped_questions,
    rows.seldom_together,
    columns.lone_levels,
    columns.twins,
    columns.response_style,
    measures.lone_covariate_values,
    gaps.missing_covariates,
    gaps.too_many_to_sum,
    rows.own_units,
    rows.small_groups,
    rows.unvarying_in_groups,
)
# These try the network that the table would give, as far as it could be coded.
ON_TRIALS = (ties.unused_columns, ties.tied_sums, ties.counted_patterns, ties.habits_of_answering)
