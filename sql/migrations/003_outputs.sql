-- Format 3: results under one sky, and the uncertainty of modelled light. The next ingest fills them.

-- One row per result, sky and inlet temperature above ambient.
create table outputs (
    label varchar,
    collector varchar,
    geometry varchar,
    campaign varchar,
    origin varchar,
    flow varchar,
    mass_flow_kg_s double,
    area_basis varchar,
    area_m2 double,
    sky varchar,
    excess_k double,
    irradiance_w_m2 double,
    power_w double,
    efficiency double,
    u double,
    low95 double,
    high95 double,
    extrapolated boolean
);

alter table periods add column albedo_shift_w_m2 double;
alter table periods add column decomposition_shift_w_m2 double;
alter table periods add column decomposition_beam_shift_w_m2 double;
alter table periods add column sky_model_shift_w_m2 double;

alter table differences add column excess_k double;
alter table differences add column crossing_excess_k double;
alter table differences add column conditions varchar;

alter table flow_effect add column irradiance_w_m2 double;
alter table flow_effect add column note varchar;
