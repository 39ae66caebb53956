-- One row: the counts by which a campaign's data can be seen to be odd.
with of_rows as (
    select
        count(useful_gain_w) as rows_with_gain,
        count(*) filter (fluid_out_of_range) as rows_out_of_range,
        count(excluded) as rows_excluded,
        count(*) filter (excluded = $jumped) as tank_jumps,
        round(coalesce(sum(useful_gain_w * duration_s) filter (irradiance_w_m2 < 20), 0) / 3.6e6, 6) as dark_kwh,
        round(coalesce(sum(useful_gain_w * duration_s) filter (irradiance_w_m2 >= 20), 0) / 3.6e6, 6) as sunlit_kwh,
        max(irradiance_w_m2) as brightest_w_m2
    from performance
    where campaign = $campaign
),

of_days as (
    select
        count(*) filter (gap_h > 0) as days_with_gaps,
        coalesce(sum(gap_h), 0) as gap_h,
        count(*) filter (efficiency > 1 and incident_energy_kwh > 0.5 * area_m2) as days_over_one
    from test_days
    join campaigns using (campaign)
    where campaign = $campaign
)

select * from of_rows, of_days;
