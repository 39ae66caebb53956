-- One row per rule that could not be checked on some of a campaign's accepted periods.
select distinct unnest(string_split(unchecked, ', ')) as rule
from periods
where campaign = $campaign and accepted
order by rule;
