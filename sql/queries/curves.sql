-- FR(τα) and FR·UL at each flow rate, with their 95 % intervals.
select campaign, curves.origin, flow, name, value, low95, high95
from parameters
join curves using (campaign, model)
where model = 'inlet_linear' and curves.mass_flow_kg_s is not distinct from parameters.mass_flow_kg_s
order by campaign, curves.mass_flow_kg_s, name;
