-- Format 9: attributes, and the runs of studies.

-- One row per campaign and attribute.
create table attributes (
    campaign varchar,
    name varchar,
    value varchar,
    number double,
    unit varchar,
    given_by varchar
);

-- One row per run of a study.
create table study_runs (
    study varchar,
    run bigint,
    campaign varchar,
    sources bigint[],
    file varchar,
    sheet varchar,
    cells varchar,
    rows bigint,
    first_time timestamptz,
    last_time timestamptz
);
