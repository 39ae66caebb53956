-- One row per point of a campaign's main curves: its distance from the curve, as an efficiency.
select
    start_time as time,
    if(list_contains($power_models, model), residual / irradiance_w_m2, residual) as residual
from residuals
join periods using (campaign, start_time, file, line)
where campaign = $campaign and list_contains($models, model);
