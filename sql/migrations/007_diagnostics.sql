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
