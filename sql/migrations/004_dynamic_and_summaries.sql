-- Format 4: summaries, windows, and fits that simulate. The next ingest fills them.

-- One row per campaign, day and source of error in its energies.
create table day_budget (
    campaign varchar,
    origin varchar,
    day date,
    source varchar,
    useful_kwh double,
    paired_useful_kwh double,
    paired_incident_kwh double
);

-- One row per campaign with a gain.
create table summaries (
    campaign varchar,
    origin varchar,
    days bigint,
    covered_h double,
    useful_energy_kwh double,
    useful_energy_u double,
    incident_energy_kwh double,
    efficiency double,
    efficiency_u double,
    excess_k double,
    t_out_peak_c double,
    t_out_peak_u double,
    scatter_only boolean,
    net_of_tank boolean
);

alter table test_days add column useful_energy_u double;
alter table test_days add column efficiency_u double;
alter table test_days add column paired_useful_kwh double;
alter table test_days add column paired_incident_kwh double;
alter table test_days add column excess_k double;

alter table periods add column picked boolean;
update periods set picked = false;

alter table curves add column forecast_rmse double;
alter table curves add column forecast_bias double;
alter table curves add column forecast_days bigint;

alter table parameters add column decided_by varchar;

alter table residuals add column simulated_c double;
alter table residuals add column forecast_c double;
alter table residuals add column forecast_residual double;

alter table comparison_all add column point_teq double;
alter table comparison_all add column point_efficiency double;
alter table comparison_all add column point_efficiency_u double;
alter table comparison_all add column summary_energy_kwh double;
alter table comparison_all add column summary_efficiency double;
alter table comparison_all add column summary_efficiency_u double;
