-- Format 1. A migration that has been released is never edited: add the next number instead.
-- The tables' and columns' comments come from schemas/columns.py.

-- One row.
create table warehouse (
    format_version integer,
    definitions varchar,
    lab_fingerprint varchar
);

-- One row per campaign.
create table campaigns (
    campaign varchar,
    origin varchar,
    site varchar,
    collector varchar,
    geometry varchar,
    method varchar,
    limits varchar,
    fluid varchar,
    timezone varchar,
    incident_basis varchar,
    area_basis varchar,
    area_m2 double,
    gross_area_m2 double,
    aperture_area_m2 double,
    absorber_area_m2 double,
    projected_area_m2 double,
    footprint_area_m2 double,
    power_follows_area boolean,
    longwave_estimated boolean,
    settings varchar,
    fingerprint varchar,
    sunrig_version varchar
);

-- One row per raw file and source.
create table files (
    campaign varchar,
    source integer,
    path varchar,
    status varchar,
    reason varchar,
    on_disk boolean,
    "rows" bigint,
    rejects bigint,
    first_time timestamptz,
    last_time timestamptz,
    format varchar,
    notes varchar[],
    copy_of varchar,
    size_bytes bigint,
    sha256 varchar,
    fingerprint varchar
);

-- One row per row of a raw file, overlaps included.
create table file_rows (
    campaign varchar,
    source integer,
    file varchar,
    line bigint,
    time timestamptz,
    shift_s double,
    repeat integer,
    t_in_c double,
    t_out_c double,
    delta_t_k double,
    t_amb_c double,
    mass_flow_kg_s double,
    volume_flow_m3_s double,
    air_speed_m_s double,
    irradiance_w_m2 double,
    irradiance_beam_w_m2 double,
    irradiance_diffuse_w_m2 double,
    ghi_w_m2 double,
    dni_w_m2 double,
    dhi_w_m2 double,
    facets_w_m2 double[],
    longwave_w_m2 double,
    incidence_angle_deg double,
    wind_m_s double,
    humidity_pct double,
    pressure_pa double,
    shaded double,
    t_plate_c double,
    t_cover_c double,
    t_sky_c double,
    t_tank_c double,
    t_north_c double,
    t_east_c double,
    t_south_c double,
    t_west_c double,
    t_top_c double,
    t_in_secondary_c double,
    t_out_secondary_c double,
    mass_flow_secondary_kg_s double,
    volume_flow_secondary_m3_s double
);

-- One row per refused cell or row.
create table rejects (
    campaign varchar,
    source integer,
    file varchar,
    line bigint,
    "column" varchar,
    value varchar,
    reason varchar
);

-- One row per row that another stands in for.
create table set_aside (
    campaign varchar,
    day date,
    time timestamptz,
    source integer,
    file varchar,
    line bigint,
    kept_file varchar,
    kept_line bigint,
    conflict varchar
);

-- One row per instant or point.
create table performance (
    campaign varchar,
    origin varchar,
    time timestamptz,
    day date,
    file varchar,
    line bigint,
    duration_s double,
    t_in_c double,
    t_out_c double,
    delta_t_k double,
    t_mean_c double,
    t_amb_c double,
    mass_flow_kg_s double,
    density_kg_m3 double,
    heat_capacity_j_kg_k double,
    fluid_out_of_range boolean,
    irradiance_w_m2 double,
    irradiance_beam_w_m2 double,
    irradiance_diffuse_w_m2 double,
    ghi_w_m2 double,
    dni_w_m2 double,
    dhi_w_m2 double,
    longwave_w_m2 double,
    wind_m_s double,
    shaded double,
    sun_elevation_deg double,
    sun_azimuth_deg double,
    incidence_angle_deg double,
    incident_basis varchar,
    incident_power_w double,
    useful_gain_w double,
    useful_gain_u double,
    efficiency double,
    efficiency_u double,
    teq double,
    teq_u double,
    reduced_temperature double,
    excluded varchar
);

-- One row per instant, for rigs with surface temperatures or a second circuit.
create table thermal (
    campaign varchar,
    origin varchar,
    time timestamptz,
    day date,
    local_hour integer,
    file varchar,
    line bigint,
    t_plate_c double,
    t_cover_c double,
    t_tank_c double,
    t_sky_c double,
    sky_estimated boolean,
    t_north_c double,
    t_east_c double,
    t_south_c double,
    t_west_c double,
    t_top_c double,
    loss_from_temperatures_w_m2_k double,
    loss_from_balance_w_m2_k double,
    tank_loss_ratio double,
    efficiency double,
    system_gain_w double,
    system_efficiency double
);

-- One row per campaign and local day.
create table test_days (
    campaign varchar,
    origin varchar,
    day date,
    first_time timestamptz,
    last_time timestamptz,
    "rows" bigint,
    covered_h double,
    gap_h double,
    gaps integer,
    useful_energy_kwh double,
    incident_energy_kwh double,
    efficiency double,
    horizontal_kwh_m2 double,
    system_energy_kwh double,
    t_out_peak_c double
);

-- One row per candidate test period.
create table periods (
    campaign varchar,
    origin varchar,
    day date,
    start_time timestamptz,
    end_time timestamptz,
    file varchar,
    line bigint,
    "rows" bigint,
    duration_s double,
    accepted boolean,
    reason varchar,
    unchecked varchar,
    broken struct(rule varchar, value double, allowed double)[],
    t_in_c double,
    t_out_c double,
    t_out_peak_c double,
    delta_t_k double,
    t_mean_c double,
    t_mean_rate_k_s double,
    t_amb_c double,
    mass_flow_kg_s double,
    density_kg_m3 double,
    heat_capacity_j_kg_k double,
    irradiance_w_m2 double,
    irradiance_beam_w_m2 double,
    irradiance_diffuse_w_m2 double,
    beam_slant_w_m2 double,
    ghi_w_m2 double,
    dni_w_m2 double,
    dhi_w_m2 double,
    longwave_w_m2 double,
    incidence_angle_deg double,
    wind_m_s double,
    useful_gain_w double,
    efficiency double,
    teq double,
    reduced_temperature double,
    t_in_secondary_c double,
    t_out_secondary_c double,
    mass_flow_secondary_kg_s double,
    volume_flow_secondary_m3_s double,
    ghi_shift_w_m2 double,
    ghi_beam_shift_w_m2 double,
    dni_shift_w_m2 double,
    dni_beam_shift_w_m2 double,
    dhi_shift_w_m2 double,
    dhi_beam_shift_w_m2 double,
    secondary_rate_w_k double,
    system_gain_w double,
    system_efficiency double
);

-- One row per cover or shade step.
create table time_constants (
    campaign varchar,
    origin varchar,
    day date,
    time timestamptz,
    file varchar,
    line bigint,
    step varchar,
    mass_flow_kg_s double,
    time_constant_s double,
    time_constant_u double
);

-- One row per campaign and flow rate.
create table flow_rates (
    campaign varchar,
    origin varchar,
    flow varchar,
    mass_flow_kg_s double,
    volume_flow_l_min double,
    heat_capacity_j_kg_k double,
    points bigint,
    efficiency double,
    teq double,
    irradiance_w_m2 double,
    useful_gain_w double,
    delta_t_k double,
    t_out_peak_c double,
    reynolds double,
    friction_factor double,
    pressure_drop_pa double,
    pumping_power_w double,
    fin_efficiency double,
    efficiency_factor double,
    heat_removal_factor double,
    needs varchar[]
);

-- One row per campaign, flow rate and fitted model.
create table curves (
    campaign varchar,
    origin varchar,
    flow varchar,
    mass_flow_kg_s double,
    volume_flow_l_min double,
    heat_capacity_j_kg_k double,
    model varchar,
    edition varchar,
    points bigint,
    days bigint,
    outliers bigint,
    x_low double,
    x_high double,
    r2 double,
    rmse double,
    holdout_rmse double,
    holdout_bias double,
    autocorrelation double,
    dof double,
    names varchar[],
    covariance double[][],
    scatter_covariance double[][],
    scatter_only boolean,
    notes varchar[]
);

-- One row per curve that could not be fitted.
create table unfitted (
    campaign varchar,
    mass_flow_kg_s double,
    model varchar,
    points bigint,
    reason varchar
);

-- One row per fitted parameter.
create table parameters (
    campaign varchar,
    origin varchar,
    mass_flow_kg_s double,
    model varchar,
    name varchar,
    value double,
    u double,
    low95 double,
    high95 double,
    unit varchar,
    note varchar
);

-- One row per parameter and source of uncertainty.
create table budget (
    campaign varchar,
    origin varchar,
    mass_flow_kg_s double,
    model varchar,
    name varchar,
    source varchar,
    instrument varchar,
    contribution double,
    share double
);

-- One row per curve and point.
create table residuals (
    campaign varchar,
    origin varchar,
    mass_flow_kg_s double,
    model varchar,
    start_time timestamptz,
    file varchar,
    line bigint,
    x double,
    observed double,
    residual double,
    outlier boolean
);

-- One row per collector with a certified rating.
create table ratings (
    collector varchar,
    geometry varchar,
    area_basis varchar,
    gross_area_m2 double,
    aperture_area_m2 double,
    absorber_area_m2 double,
    eta0b double,
    eta0 double,
    kd double,
    a1 double,
    a2 double,
    a5 double,
    b0 double,
    fr_ta double,
    fr_ul double,
    mass_flow_kg_s double,
    heat_capacity_j_kg_k double,
    source varchar
);

-- One row per published result.
create table published (
    paper varchar,
    collector varchar,
    geometry varchar,
    flow varchar,
    mass_flow_kg_s double,
    name varchar,
    value double,
    unit varchar,
    area_basis varchar,
    area_m2 double,
    basis varchar,
    citation varchar
);

-- One row per result, on common bases.
create table comparison_all (
    label varchar,
    collector varchar,
    geometry varchar,
    campaign varchar,
    site varchar,
    origin varchar,
    flow varchar,
    mass_flow_kg_s double,
    volume_flow_l_min double,
    model varchar,
    area_basis varchar,
    area_m2 double,
    temperature_basis varchar,
    incident_basis varchar,
    points bigint,
    intercept double,
    intercept_u double,
    slope double,
    slope_u double,
    efficiency_0 double,
    efficiency_0_u double,
    efficiency_020 double,
    efficiency_020_u double,
    efficiency_050 double,
    efficiency_050_u double,
    extrapolated double[],
    teq_zero double,
    delta_t_k double,
    t_out_peak_c double,
    effectiveness double,
    effectiveness_u double,
    scatter_only boolean,
    set_apart varchar,
    notes varchar[]
);

-- One row per pair of comparable results and condition.
create table differences (
    label varchar,
    origin varchar,
    baseline varchar,
    baseline_origin varchar,
    quantity varchar,
    teq double,
    difference double,
    u double,
    low95 double,
    high95 double,
    verdict varchar,
    extrapolated boolean,
    crossing_teq double,
    note varchar
);

-- One row per collector and flow rate.
create table flow_effect (
    collector varchar,
    fluid varchar,
    campaign varchar,
    site varchar,
    origin varchar,
    flow varchar,
    mass_flow_kg_s double,
    volume_flow_l_min double,
    teq double,
    efficiency double,
    efficiency_u double,
    delta_t_k double,
    pumping_power_w double,
    net_efficiency double,
    asymptote double,
    asymptote_u double,
    flow_scale_kg_s double,
    extrapolated boolean
);

-- One row per campaign, failed check and channel.
create table findings (
    campaign varchar,
    check_name varchar,
    channel varchar,
    days date[],
    finding varchar,
    cause varchar
);

-- One row per campaign, check and channel.
create table audit_results (
    campaign varchar,
    check_name varchar,
    channel varchar,
    passed boolean,
    days_checked bigint,
    days_failed bigint
);
