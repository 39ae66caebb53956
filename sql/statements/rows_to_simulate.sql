-- One row per instant of the given days: all that a simulation is driven by and held against.
select
    campaign, time, day, duration_s, t_in_c, t_out_c, t_mean_c, t_amb_c, mass_flow_kg_s, heat_capacity_j_kg_k,
    useful_gain_w,
    irradiance_w_m2, irradiance_beam_w_m2, irradiance_diffuse_w_m2, incidence_angle_deg, transversal_angle_deg,
    longitudinal_angle_deg, wind_m_s, longwave_w_m2, shaded
from performance
where campaign = $campaign and day >= $first and day in (select unnest($days))
order by time, file, line;
