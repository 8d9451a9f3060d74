# Writes rpact.json. Run from this folder: Rscript rpact.R
suppressMessages(library(rpact))

codes <- c(obrien_fleming = "OF", pocock = "P", hwang_shih_decani = "HSD", kim_demets = "KD")
spending <- function(family, parameter = NA_real_) list(family = family, parameter = parameter)
of <- spending("obrien_fleming")
pocock <- spending("pocock")

design <- function(make, fractions, efficacy, futility = NULL, alpha = 0.025, power = 0.9) {
  arguments <- list(
    informationRates = fractions, alpha = alpha, beta = 1 - power, tolerance = 1e-10,
    typeOfDesign = paste0("as", codes[[efficacy$family]]), gammaA = efficacy$parameter
  )
  if (!is.null(futility)) {
    arguments <- c(arguments, list(
      typeBetaSpending = paste0("bs", codes[[futility$family]]), gammaB = futility$parameter,
      bindingFutility = FALSE
    ))
  }
  suppressWarnings(do.call(make, arguments))
}

boundaries <- function(fractions, efficacy, futility = NULL, alpha = 0.025, power = 0.9) {
  made <- design(getDesignGroupSequential, fractions, efficacy, futility, alpha, power)
  traits <- getDesignCharacteristics(made)
  list(
    fractions = fractions, efficacy = efficacy, futility = futility, alpha = alpha, power = power,
    efficacy_z = made$criticalValues, futility_z = if (!is.null(futility)) I(made$futilityBounds),
    inflation = traits$inflationFactor, rejections = traits$rejectionProbabilities,
    expected_null = traits$averageSampleNumber0, expected_design = traits$averageSampleNumber1
  )
}

# A final look off its planned information: rpact is told what the earlier looks spent.
off_plan <- function(fractions, efficacy) {
  early <- head(fractions, -1)
  spent <- design(getDesignGroupSequential, c(early, 1), efficacy)$alphaSpent
  made <- getDesignGroupSequential(
    informationRates = fractions / tail(fractions, 1), typeOfDesign = "asUser",
    userAlphaSpending = c(head(spent, -1), 0.025), tolerance = 1e-10
  )
  list(fractions = fractions, efficacy = efficacy, efficacy_z = made$criticalValues)
}

# One-sample means of unit SD, so that information is the sample size. Stages are large enough
# for the pooled SD to stay at 1, and `z` is that of each stage's own data.
analysis <- function(fractions, efficacy, futility = NULL, sizes, z, to_come, benefit,
                     weighted = FALSE) {
  make <- if (weighted) getDesignInverseNormal else getDesignGroupSequential
  made <- design(make, fractions, efficacy, futility)
  data <- getDataset(n = sizes, means = z / sqrt(sizes), stDevs = rep(1, length(sizes)))
  stages <- getStageResults(made, data, normalApproximation = TRUE)
  intervals <- getRepeatedConfidenceIntervals(
    made, data, normalApproximation = TRUE, tolerance = 1e-12
  )
  now <- length(sizes)
  power <- function(theta) {
    if (is.null(to_come)) return(NULL)
    result <- getConditionalPower(stages, nPlanned = to_come, thetaH1 = theta, assumedStDev = 1)
    tail(result$conditionalPower, 1)
  }
  list(
    fractions = fractions, efficacy = efficacy, futility = futility, weighted = weighted,
    information = I(cumsum(sizes)), z = I(cumsum(z * sqrt(sizes)) / sqrt(cumsum(sizes))),
    max_information = sum(sizes, to_come), benefit = benefit, interval = intervals[, now],
    statistic = if (weighted) stages$combInverseNormal[now] else stages$overallTestStatistics[now],
    power_trend = power(sum(z * sqrt(sizes)) / sum(sizes)), power_design = power(benefit)
  )
}

three <- c(0.3, 0.65, 1)
five <- (1:5) / 5
m <- 1e6
# rpact's fixed grid is too coarse for closer or more looks than these: at 0.5, 0.51, 0.52 and 1 its
# bounds spend 0.0252. test_boundaries.py checks such designs by other means.
reference <- list(
  rpact = as.character(packageVersion("rpact")),
  boundaries = list(
    boundaries(three, of), boundaries(three, pocock),
    boundaries(three, spending("hwang_shih_decani", -4)),
    boundaries(three, spending("hwang_shih_decani", 0)),
    boundaries(three, spending("hwang_shih_decani", 3), alpha = 0.1, power = 0.8),
    boundaries(three, spending("kim_demets", 3)),
    boundaries(three, spending("kim_demets", 0.5), alpha = 0.001),
    boundaries(c(0.01, 0.05, 1), pocock), boundaries(c(0.15, 0.2, 1), of),
    boundaries(c(0.5, 0.55, 0.6, 1), of), boundaries(c(0.5, 0.95, 1), pocock),
    boundaries((1:10) / 10, spending("kim_demets", 2)), boundaries((1:12) / 12, pocock),
    boundaries(three, of, of), boundaries(five, pocock, pocock, power = 0.8),
    boundaries(c(0.5, 1), of, spending("hwang_shih_decani", -2), alpha = 0.0125),
    boundaries(c(0.1, 0.45, 0.5, 1), spending("kim_demets", 3), spending("kim_demets", 2)),
    boundaries((1:8) / 8, spending("hwang_shih_decani", -4), spending("hwang_shih_decani", 1))
  ),
  off_plan = list(
    off_plan(c(0.3, 0.65, 1.2), of), off_plan(c(0.3, 0.65, 0.8), of),
    off_plan(c(0.4, 2), pocock), off_plan(c(0.25, 0.5, 0.55), spending("kim_demets", 2))
  ),
  analyses = list(
    analysis(three, of, NULL, 30 * m, 1.2, c(35, 35) * m, 3e-4),
    analysis(three, of, NULL, c(30, 35) * m, c(1.2, 1.1), 35 * m, 3e-4),
    analysis(three, of, NULL, c(30, 35, 35) * m, c(1.2, 1.1, 1.5), NULL, 3e-4),
    analysis(three, pocock, NULL, 30 * m, -0.4, c(35, 35) * m, 4e-4),
    analysis(five, spending("kim_demets", 2), NULL, c(20, 20) * m, c(0.5, 1.6), rep(20 * m, 3), 2e-4),
    analysis(three, of, of, 30 * m, 0.3, c(35, 35) * m, 3e-4),
    analysis(five, pocock, pocock, c(20, 20) * m, c(1, 0.8), rep(20 * m, 3), 3e-4),
    analysis(three, of, NULL, c(30, 70) * m, c(0.9, 1.4), 70 * m, 2e-4, weighted = TRUE),
    analysis(three, of, NULL, c(30, 70, 55) * m, c(0.9, 1.4, 1.3), NULL, 2e-4, weighted = TRUE),
    analysis(c(0.5, 1), pocock, NULL, c(50, 20) * m, c(1.9, 1.1), NULL, 2e-4, weighted = TRUE)
  )
)

as_line <- function(case) {
  jsonlite::toJSON(case, auto_unbox = TRUE, digits = I(9), null = "null", na = "null")
}
groups <- sapply(names(reference)[-1], function(name) {
  sprintf('"%s": [\n%s\n]', name, paste(sapply(reference[[name]], as_line), collapse = ",\n"))
})
writeLines(
  sprintf('{"rpact": "%s",\n%s}', reference$rpact, paste(groups, collapse = ",\n")), "rpact.json"
)
