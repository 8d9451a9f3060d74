# Writes example.json: the recurrence methods on examples/recurrence.csv, with R's own fitters.
# Run from the repository root: Rscript tests/analyses/recurrence/reference/example.R

library(survival)
library(npsurv)

horizon <- 36
visits <- read.csv("examples/recurrence.csv")
subjects <- do.call(rbind, lapply(split(visits, visits$id), function(v) {
  right <- min(v$time[v$finding > 0], Inf)
  left <- max(0, v$time[v$time < right])
  cbind(v[1, c("arm", "age", "earlier_polyps")], left, right, first = min(v$time))
}))
subjects <- transform(subjects, event = is.finite(right), early = first < 30)
subjects$mid <- with(subjects, ifelse(event, (left + right) / 2, left))
intervals <- function(d) {
  Surv(ifelse(d$left > 0, d$left, NA), ifelse(d$event, d$right, NA), type = "interval2")
}

# Each estimator returns the proportion and its variance.
kaplan_meier <- function(d, exponential_tail = TRUE) {
  at <- summary(survfit(Surv(mid, event) ~ 1, d), times = horizon, extend = TRUE)
  power <- if (exponential_tail) max(horizon / max(d$mid), 1) else 1
  c(1 - at$surv^power, (power * at$surv^(power - 1) * at$std.err)^2)
}
early_tail_only <- function(d) kaplan_meier(d, d$early[1])
# For one visit each. The variance is the infinitesimal jackknife's, by central differences.
constant_hazard <- function(d) {
  share <- function(w) {
    fit <- glm(event ~ offset(log(first)), quasibinomial("cloglog"), d, w, control = exact)
    by <- function(t) pexp(t, exp(coef(fit)))
    chance <- (by(pmin(d$right, horizon)) - by(pmin(d$left, horizon))) / (by(d$right) - by(d$left))
    weighted.mean(chance, w)
  }
  nudged <- function(step) apply(1 + step * diag(nrow(d)), 1, share)
  c(share(rep(1, nrow(d))), sum(((nudged(0.01) - nudged(-0.01)) / 0.02)^2))
}
weibull <- function(d) {
  # With one visit each, the Weibull shape is this slope. At or below 0, the best curve is flat.
  if (!d$early[1] && coef(glm(event ~ log(first), binomial("cloglog"), d))[2] <= 0) {
    return(constant_hazard(d))
  }
  fit <- survreg(intervals(d) ~ 1, control = survreg.control(rel.tolerance = 1e-13, maxiter = 200))
  z <- unname(log(horizon) - coef(fit)) / fit$scale
  gradient <- exp(z - exp(z)) * c(-1 / fit$scale, -z)
  c(1 - exp(-exp(z)), gradient %*% vcov(fit) %*% gradient)
}
# npsurv treats intervals as (left, right].
turnbull_fit <- function(d) npsurv(cbind(d$left, d$right), tol = 1e-13)
turnbull <- function(d) {
  f <- turnbull_fit(d)$f
  c(sum(f$p * pmin(pmax((horizon - f$left) / (f$right - f$left), 0), 1)), NA)
}
stratified <- function(d, by, estimator) {
  parts <- split(d, by, drop = TRUE)
  w <- sapply(parts, nrow) / nrow(d)
  found <- sapply(parts, estimator)
  p <- sum(w * found[1, ])
  c(p, sum(w^2 * found[2, ]) + sum(w * (found[1, ] - p)^2) / nrow(d))
}

exact <- glm.control(epsilon = 1e-14)
logistic <- function(d) glm(event ~ age + earlier_polyps, binomial, d, control = exact)
cox <- function(d) coxph(Surv(first) ~ age + earlier_polyps, d, ties = "breslow", eps = 1e-11)
group <- function(score, groups = 2) {
  findInterval(score, quantile(score, seq_len(groups - 1) / groups) + 1e-9)
}
risk_group <- function(d, groups) {
  unsplit(lapply(split(d, d$early), function(e) group(predict(logistic(e)), groups)), d$early)
}

rate <- unname(exp(-coef(survreg(intervals(subjects) ~ 1, dist = "exponential"))))
weighted_logit <- function(d, weight) {
  w <- pmin(weight(ifelse(d$event, d$right, d$left)), 1)
  log_likelihood <- function(p) sum(dbinom(d$event, 1, w * p, log = TRUE))
  p <- optimize(log_likelihood, 0:1, maximum = TRUE, tol = 1e-12)$maximum
  c(p, -1 / optimHess(p, log_likelihood, control = list(ndeps = 1e-4)))
}

by_arm <- lapply(split(subjects, subjects$arm), function(d) {
  estimates <- list(
    wlogit = weighted_logit(d, function(t) pexp(t, rate) / pexp(horizon, rate)),
    wlogit_linear = weighted_logit(d, function(t) t / horizon),
    km = kaplan_meier(d),
    wkm = stratified(d, d$earlier_polyps, kaplan_meier),
    wkm_c = stratified(d, d$early, early_tail_only),
    wkm_rc = stratified(d, list(d$early, risk_group(d, 2)), early_tail_only),
    wkm_rc_quartiles = stratified(d, list(d$early, risk_group(d, 4)), early_tail_only),
    wkm_scores = stratified(
      d, list(group(predict(logistic(d))), group(predict(cox(d)))), kaplan_meier
    ),
    npmle = turnbull(d),
    wnpmle = stratified(d, d$early, turnbull),
    wpar = stratified(d, d$early, weibull)
  )
  early_fit <- logistic(d[d$early, ])
  list(
    estimates = lapply(estimates, function(found) c(found[1], sqrt(found[2]))),
    log_likelihood = turnbull_fit(d)$ll,
    early_logistic = unname(coef(summary(early_fit))[-1, 1:2]),
    early_cut = median(predict(early_fit)),
    cox = unname(coef(summary(cox(d)))[, c(1, 3)])
  )
})

odds_ratio <- function(formula) {
  fit <- glm(formula, binomial, subjects, control = exact)
  unname(c(exp(c(coef(fit)[2], confint.default(fit)[2, ])), coef(summary(fit))[2, 4]))
}
odds_ratios <- lapply(c(early = "early", recurrence = "event"), function(outcome) {
  variables <- c("age", "earlier_polyps", "arm")
  sapply(variables, function(v) odds_ratio(reformulate(v, outcome)), simplify = FALSE)
})

# The ordinary log-rank score of each time that an interval allows, averaged under the NPMLE.
pooled <- turnbull_fit(subjects)$f
score_at <- 1 - cumsum(pooled$p / rev(cumsum(rev(pooled$p))))
allowed <- outer(subjects$left, pooled$left, "<=") & outer(subjects$right, pooled$right, ">=")
scores <- drop(allowed %*% (pooled$p * score_at) / allowed %*% pooled$p)
treated <- subjects$arm == "Treated"
log_rank <- c(sum(scores[treated]), (nrow(subjects) - 1) * cor(scores, treated)^2)

jsonlite::write_json(
  list(arms = by_arm, rate = rate, odds_ratios = odds_ratios, log_rank = log_rank),
  "tests/analyses/recurrence/reference/example.json",
  digits = I(9), auto_unbox = TRUE, pretty = TRUE, na = "null"
)
