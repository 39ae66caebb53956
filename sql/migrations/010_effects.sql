-- Format 10: the effects of a study's factors.

-- One row per study, factor and level other than the reference, under the study's mean conditions.
create table effects (
    study varchar,
    origin varchar,
    factor varchar,
    unit varchar,
    level varchar,
    reference varchar,
    difference double,
    u double,
    low95 double,
    high95 double,
    relative double,
    relative_low95 double,
    relative_high95 double,
    verdict varchar,
    caution varchar,
    reference_efficiency double,
    days bigint,
    reference_days bigint,
    intercept_difference double,
    intercept_low95 double,
    intercept_high95 double,
    loss_difference double,
    loss_low95 double,
    loss_high95 double,
    trend double,
    trend_low95 double,
    trend_high95 double,
    trend_is_straight boolean,
    detectable double,
    advice varchar,
    area_basis varchar,
    irradiance_w_m2 double,
    excess_k double,
    position bigint
);

-- One row per effect and level of another factor, where the data show that the effect depends on that factor.
create table interactions (
    study varchar,
    origin varchar,
    factor varchar,
    level varchar,
    reference varchar,
    other_factor varchar,
    other_level varchar,
    difference double,
    low95 double,
    high95 double,
    verdict varchar,
    position bigint
);

-- One row per run of a study: its efficiency on the rows that the effects are fitted to.
create table run_efficiencies (
    study varchar,
    origin varchar,
    run bigint,
    campaign varchar,
    levels varchar,
    first_day date,
    days bigint,
    measured double,
    corrected double
);
