-- Format 5: modifiers' tables, electricity, exergy, reported figures and extra columns. The next ingest fills them.

-- One row per extra column of a source.
create table extra_columns (
    campaign varchar,
    source integer,
    position integer,
    name varchar,
    unit varchar
);

-- One row per reported quantity of a campaign, and per row of it that parts from the rest.
create table agreements (
    campaign varchar,
    quantity varchar,
    file varchar,
    line bigint,
    agrees boolean,
    factor double,
    finding varchar
);

alter table file_rows add column electric_power_w double;
alter table file_rows add column reported_gain_w double;
alter table file_rows add column reported_efficiency_pct double;
alter table file_rows add column extra double[];

alter table performance add column transversal_angle_deg double;
alter table performance add column longitudinal_angle_deg double;
alter table performance add column electric_power_w double;
alter table performance add column electric_efficiency double;
alter table performance add column exergy_gain_w double;
alter table performance add column exergy_efficiency double;
alter table performance add column reported_gain_w double;
alter table performance add column reported_efficiency double;

alter table periods add column transversal_angle_deg double;
alter table periods add column longitudinal_angle_deg double;
alter table periods add column electric_power_w double;
alter table periods add column electric_efficiency double;

alter table test_days add column electric_energy_kwh double;
alter table test_days add column electric_incident_kwh double;
alter table test_days add column electric_efficiency double;

alter table summaries add column on_beam boolean;
update summaries set on_beam = false;
alter table summaries add column electric_energy_kwh double;
alter table summaries add column electric_efficiency double;

alter table ratings add column iam double[][];
alter table ratings add column iam_transversal double[][];
alter table ratings add column iam_longitudinal double[][];
