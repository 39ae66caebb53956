-- One row per campaign: a digest that changes whenever its results could, as they follow from its settings and files.
select campaign, md5(any_value(campaigns)::varchar || coalesce(string_agg(file_versions::varchar, '' order by source, path), ''))
from campaigns
left join file_versions using (campaign)
group by campaign;
