-- One row per period of a simulated curve: the measured outlet, or else the tank, beside the model's.
select
    day,
    start_time + (end_time - start_time) / 2 as time,
    if(residuals.mass_flow_kg_s is null, t_mean_c, t_out_c) as measured_c,
    simulated_c,
    forecast_c
from residuals
join periods using (campaign, start_time, file, line)
where campaign = $campaign and model = $model and coalesce(simulated_c, forecast_c) is not null
order by start_time;
