-- Format 7: remarks as data.

-- One row per remark on a file, a campaign or a result.
create table diagnostics (
    campaign varchar,
    subject varchar,
    code varchar,
    severity varchar,
    message varchar,
    parameters varchar,
    source integer,
    file varchar,
    mass_flow_kg_s double,
    model varchar,
    position integer
);

-- Earlier formats hold remarks on results as sentences only. Those sentences no longer change, so here they may be
-- matched. The rows keep their text and have no parameters, until the campaign is fitted again.
insert into diagnostics by name
with released_notes (pattern, code, severity) as (
    values
        ('the efficiency is under 0.1%', 'efficiency_very_low', 'error'),
        ('the simulation fits poorly%', 'poor_simulation_fit', 'error'),
        ('the flow jumps%', 'pump_may_cycle', 'error'),
        ('the fit did not settle%', 'fit_not_converged', 'error'),
        ('the points do not fix the slope%', 'slope_interval_includes_zero', 'error'),
        ('its points are windows%none breaks a limit', 'points_from_windows', 'warning'),
        ('its points are windows%of them break limits%', 'points_from_windows_break_limits', 'warning'),
        ('flows from % are pooled', 'flows_pooled', 'warning'),
        ('flows from % are pooled. %', 'flows_pooled_widely', 'warning'),
        ('flows from % are pooled, %', 'flows_pooled_with_effect', 'warning'),
        ('some points lie beyond%their modifier%', 'oblique_points_on_tubes', 'warning'),
        ('the sun''s angles are unknown without%', 'curve_includes_tube_modifier', 'warning'),
        ('the sun''s angles are unknown, so%', 'tube_angles_unknown', 'warning'),
        ('stored heat matters%', 'stored_heat_bias', 'warning'),
        ('its heat is from the tank''s rise%', 'net_of_tank_losses', 'warning'),
        ('it is fitted to the laboratory''s%', 'fitted_to_reported_figures', 'warning'),
        ('on a tank the curve%likely heavier%', 'heat_capacity_likely_higher', 'warning'),
        ('some of its rows were read%', 'fitted_to_stale_rows', 'warning'),
        ('% is negative, which is unphysical', 'negative_parameter', 'info'),
        ('some points lie beyond%their loss', 'oblique_points', 'info'),
        ('the sun''s angle is not known%', 'incidence_angle_unknown', 'info'),
        ('a1 stands for both%', 'a1_includes_a2', 'info'),
        ('its efficiency is on the beam alone', 'efficiency_on_beam', 'info'),
        ('its b0 is negative, and%', 'negative_b0', 'info'),
        ('no instrument is declared%', 'instruments_taken_as_exact', 'warning'),
        ('% flagged, and kept in the fit', 'outliers_kept', 'info'),
        ('% flagged, and given little weight', 'outliers_downweighted', 'info'),
        ('the efficiency exceeds 1%', 'efficiency_above_one', 'info'),
        ('with no sun the absorber%', 'loss_measured_in_dark', 'info'),
        ('the sun''s angles do not reach%', 'modifier_table_not_fitted', 'info'),
        ('the modifier''s table reaches%', 'modifier_table_ends', 'info'),
        ('the transversal table reaches%', 'transversal_table_ends', 'info'),
        ('the longitudinal table reaches%', 'longitudinal_table_ends', 'info'),
        ('these days do not tell%', 'longitudinal_modifier_assumed', 'info'),
        ('long-wave irradiance was estimated%', 'longwave_estimated', 'info'),
        ('the data hold no slope: the inlet%', 'no_slope_inlet_too_cold', 'info'),
        ('the data hold no slope: the loss%', 'no_slope_loss_uncertain', 'info'),
        ('priors decided %', 'decided_by_priors', 'info'),
        ('the priors on % are not used%', 'priors_unused', 'info'),
        ('on a tank the curve%a heavier one%', 'heat_capacity_assumed', 'info'),
        ('% lies far from its prior%', 'far_from_prior', 'info'),
        ('% are collinear%only together', 'collinear_terms', 'info'),
        ('% are collinear%set to zero', 'collinear_term_removed', 'info'),
        ('% is under three standard errors%', 'weak_term_kept', 'info'),
        ('beam and diffuse are not known apart%', 'beam_and_diffuse_not_split', 'info'),
        ('% could not be fitted%', 'terms_lack_inputs', 'info')
),

curve_notes as (
    select campaign, mass_flow_kg_s, model, unnest(notes) as message, generate_subscripts(notes, 1) - 1 as position
    from curves
),

remarks as (
    select curve_notes.*, coalesce(code, 'uncoded') as code, coalesce(severity, 'warning') as severity
    from curve_notes
    left join released_notes on message like pattern
    union all by name
    select campaign, mass_flow_kg_s, model, reason as message, 0 as position, 'uncoded' as code, 'warning' as severity
    from unfitted
    union all by name
    select
        campaign, mass_flow_kg_s, unnest(needs) as message, generate_subscripts(needs, 1) - 1 as position,
        'needs_points' as code, 'info' as severity
    from flow_rates
    union all by name
    select
        campaign, file, finding as message, 'uncoded' as code, 'info' as severity,
        row_number() over (partition by campaign order by quantity desc, file nulls first, line) - 1 as position
    from agreements
)

select *, 'result' as subject, '{}' as parameters
from remarks;
