-- One row per parameter of a campaign, in the columns of parameter_history, with no run yet.
select 1 as run, '' as why, parameters.* exclude (note), curves.flow
from parameters
left join curves using (campaign, mass_flow_kg_s, model)
where campaign = $campaign
order by mass_flow_kg_s, model, name;
