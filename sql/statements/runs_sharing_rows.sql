-- One row per pair of a study's runs that hold the same readings, or that share instants within one campaign.
-- A single shared reading is no overlap: one run may end at the instant when the next starts.
with run_sources as (
    select campaign, run, unnest(sources) as source from study_runs where study = $study
),
run_rows as (
    select distinct campaign, run, "time", case when "time" is null then line end as undated_line,
        [t_in_c, t_out_c, delta_t_k, t_tank_c] as temperatures
    from file_rows
    join run_sources using (campaign, source)
    where coalesce(t_out_c, delta_t_k, t_tank_c) is not null
),
pairs as (
    select later.run, earlier.run as other_run, count(*) as "rows",
        bool_and(later.temperatures is not distinct from earlier.temperatures) as is_same_data,
        bool_or(later.campaign = earlier.campaign and later."time" is not null) as is_merged
    from run_rows as earlier
    join run_rows as later
        on later.run > earlier.run
        and later."time" is not distinct from earlier."time"
        and later.undated_line is not distinct from earlier.undated_line
    group by all
)
select run, other_run, "rows", is_same_data
from pairs
where "rows" > 1 and (is_same_data or is_merged)
order by run, other_run;
