-- Points that lie far from their curve, each with its file and line.
select campaign, model, file, line, x, observed, residual
from residuals
where outlier
order by all;
