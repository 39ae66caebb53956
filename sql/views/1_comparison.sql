-- One row per collector, campaign and flow rate of the lab's own tests.
create or replace view comparison as
select *
from comparison_all
where origin in ('measured', 'simulated');
