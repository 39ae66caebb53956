-- Format 2: every version of a raw file, and the history of results. sql/adopt.py then fills the lab's archive.

-- One row per version of a raw file, and source.
create table file_versions as
select *, path as file, 0::bigint as sequence, null::varchar as superseded
from files;

-- One row per ingest that changed something.
create table runs (
    run bigint,
    time timestamptz,
    sunrig_version varchar,
    why varchar,
    campaigns varchar[],
    files varchar[],
    settings varchar
);

-- One row per run and parameter that it changed.
create table parameter_history (
    run bigint,
    campaign varchar,
    origin varchar,
    flow varchar,
    mass_flow_kg_s double,
    model varchar,
    name varchar,
    value double,
    previous double,
    u double,
    low95 double,
    high95 double,
    unit varchar,
    why varchar
);

-- The results that are there already may have been published, so the history begins with them.
insert into runs
select
    1,
    now(),
    max(sunrig_version),
    'the results as they stood when the history began',
    list(campaign order by campaign),
    (select coalesce(list(path || '@' || left(sha256, 8) || ' ' || status order by path), []) from files),
    json_group_object(campaign, settings::json)::varchar
from campaigns
having count(*) > 0;

insert into parameter_history by name
select runs.run, runs.why, parameters.* exclude (note), curves.flow
from runs, parameters
left join curves using (campaign, mass_flow_kg_s, model);
