-- FR(τα) and FR·UL at each flow rate, with their 95 % intervals.
select campaign, curves.origin, flow, name, value, low95, high95
from parameters
join curves using (campaign, mass_flow_kg_s, model)
where model = 'inlet_linear'
order by campaign, mass_flow_kg_s, name;
