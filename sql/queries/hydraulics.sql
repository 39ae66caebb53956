-- Reynolds number, pressure drop and hydraulic pumping power at each flow rate: the pipe model's, and as measured.
select
    campaign, origin, flow, reynolds, friction_factor, pressure_drop_pa, pumping_power_w,
    measured_pressure_drop_pa, measured_pumping_power_w
from flow_rates
where reynolds is not null or measured_pressure_drop_pa is not null
order by campaign, mass_flow_kg_s;
