-- Reynolds number, pressure drop and pumping power at each flow rate.
select campaign, origin, flow, reynolds, friction_factor, pressure_drop_pa, pumping_power_w
from flow_rates
where reynolds is not null
order by campaign, mass_flow_kg_s;
