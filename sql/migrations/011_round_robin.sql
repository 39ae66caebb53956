-- Format 11: one row per collector and site, where a collector has been tested at three sites or more.
create table round_robin (
    collector varchar,
    site varchar,
    campaign varchar,
    origin varchar,
    flow varchar,
    converted_to varchar,
    area_basis varchar,
    efficiency double,
    low95 double,
    high95 double,
    extrapolated boolean,
    consensus double,
    consensus_u double,
    deviation double,
    en double,
    differs boolean,
    consensus_of_all double,
    consensus_of_all_u double
);
