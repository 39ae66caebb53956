-- Format 8: one table of rows, behind views. sql/row_store.py then copies the filled columns of earlier_rows into it.

alter table warehouse add column renames_known integer;
alter table file_versions add column readings_digest varchar;
alter table file_versions add column recheck_after timestamptz;
drop table files;

-- One row per row of a raw file. It gains a column when a rig first fills it.
create table row_store (
    campaign varchar,
    source integer,
    file varchar,
    line bigint,
    time timestamptz,
    day date
);

alter table file_rows rename to earlier_file_rows;
alter table performance rename to earlier_performance;
alter table thermal rename to earlier_thermal;

create or replace temp macro if_different(derived, reading) as
if(derived is distinct from reading, coalesce(derived, 'nan'::double), null);

-- Several sources may read one line. Any pairing of their rows gives the same views, so they are paired in turn.
create temp view earlier_rows as
with readings as (
    select *, row_number() over (partition by campaign, file, line, time order by source) as turn
    from earlier_file_rows
),

instants as (
    select *, row_number() over (partition by campaign, file, line, time order by excluded nulls first, rowid) as turn
    from earlier_performance
),

surfaces as (
    select *, row_number() over (partition by campaign, file, line, time order by rowid) as turn
    from earlier_thermal
),

derived as (
    select instants.*, surfaces.* exclude (campaign, origin, time, day, file, line, efficiency, turn)
    from instants
    left join surfaces
        on instants.campaign = surfaces.campaign and instants.file = surfaces.file
        and instants.line = surfaces.line and instants.turn = surfaces.turn
        and instants.time is not distinct from surfaces.time
)

select
    readings.* exclude (turn),
    derived.origin, derived.day, derived.duration_s, derived.t_mean_c, derived.density_kg_m3,
    derived.heat_capacity_j_kg_k, derived.fluid_out_of_range, derived.sun_elevation_deg, derived.sun_azimuth_deg,
    derived.incident_basis, derived.incident_power_w, derived.useful_gain_w, derived.useful_gain_u,
    derived.efficiency_u, derived.teq_u, derived.excluded, derived.transversal_angle_deg,
    derived.longitudinal_angle_deg, derived.exergy_gain_w, derived.exergy_efficiency, derived.reported_efficiency,
    derived.local_hour, derived.sky_estimated, derived.loss_from_temperatures_w_m2_k, derived.loss_from_balance_w_m2_k,
    derived.tank_loss_ratio, derived.system_gain_w, derived.system_efficiency,
    if(origin is not null, if_different(derived.t_in_c, readings.t_in_c), null) as derived_t_in_c,
    if(origin is not null, if_different(derived.t_out_c, readings.t_out_c), null) as derived_t_out_c,
    if(origin is not null, if_different(derived.delta_t_k, readings.delta_t_k), null) as derived_delta_t_k,
    if(origin is not null, if_different(derived.t_amb_c, readings.t_amb_c), null) as derived_t_amb_c,
    if(origin is not null, if_different(derived.mass_flow_kg_s, readings.mass_flow_kg_s), null) as derived_mass_flow_kg_s,
    if(origin is not null, if_different(derived.irradiance_w_m2, readings.irradiance_w_m2), null) as derived_irradiance_w_m2,
    if(origin is not null, if_different(derived.irradiance_beam_w_m2, readings.irradiance_beam_w_m2), null) as derived_irradiance_beam_w_m2,
    if(origin is not null, if_different(derived.irradiance_diffuse_w_m2, readings.irradiance_diffuse_w_m2), null) as derived_irradiance_diffuse_w_m2,
    if(origin is not null, if_different(derived.ghi_w_m2, readings.ghi_w_m2), null) as derived_ghi_w_m2,
    if(origin is not null, if_different(derived.dni_w_m2, readings.dni_w_m2), null) as derived_dni_w_m2,
    if(origin is not null, if_different(derived.dhi_w_m2, readings.dhi_w_m2), null) as derived_dhi_w_m2,
    if(origin is not null, if_different(derived.longwave_w_m2, readings.longwave_w_m2), null) as derived_longwave_w_m2,
    if(origin is not null, if_different(derived.wind_m_s, readings.wind_m_s), null) as derived_wind_m_s,
    if(origin is not null, if_different(derived.shaded, readings.shaded), null) as derived_shaded,
    if(origin is not null, if_different(derived.incidence_angle_deg, readings.incidence_angle_deg), null) as derived_incidence_angle_deg,
    if(origin is not null, if_different(derived.electric_power_w, readings.electric_power_w), null) as derived_electric_power_w,
    if(origin is not null, if_different(derived.reported_gain_w, readings.reported_gain_w), null) as derived_reported_gain_w,
    if(sky_estimated is not null, if_different(derived.t_plate_c, readings.t_plate_c), null) as derived_t_plate_c,
    if(sky_estimated is not null, if_different(derived.t_cover_c, readings.t_cover_c), null) as derived_t_cover_c,
    if(sky_estimated is not null, if_different(derived.t_tank_c, readings.t_tank_c), null) as derived_t_tank_c,
    if(sky_estimated is not null, if_different(derived.t_sky_c, readings.t_sky_c), null) as derived_t_sky_c,
    if(sky_estimated is not null, if_different(derived.t_north_c, readings.t_north_c), null) as derived_t_north_c,
    if(sky_estimated is not null, if_different(derived.t_east_c, readings.t_east_c), null) as derived_t_east_c,
    if(sky_estimated is not null, if_different(derived.t_south_c, readings.t_south_c), null) as derived_t_south_c,
    if(sky_estimated is not null, if_different(derived.t_west_c, readings.t_west_c), null) as derived_t_west_c,
    if(sky_estimated is not null, if_different(derived.t_top_c, readings.t_top_c), null) as derived_t_top_c,
    (select area_m2 from campaigns where campaigns.campaign = readings.campaign) as area_m2
from readings
left join derived
    on readings.campaign = derived.campaign and readings.file = derived.file
    and readings.line = derived.line and readings.turn = derived.turn
    and readings.time is not distinct from derived.time;
