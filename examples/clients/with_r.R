# The three analyses from R, on synthetic data. From the project's folder: Rscript with_r.R [URL]
library(httr2)

url <- c(commandArgs(trailingOnly = TRUE), "http://127.0.0.1:8000")[1]
server <- request(url) |>
  req_auth_bearer_token(Sys.getenv("INTERLOOK_API_KEY")) |>
  req_error(body = function(response) jsonlite::fromJSON(resp_body_string(response))$detail)

at <- function(...) req_url_path_append(server, "v1", ...)
answer <- function(request) resp_body_json(req_perform(request), simplifyVector = TRUE)

# The data frame goes inline, by column. `digits = NA` matters: by default R rounds to 4 decimals.
analyse <- function(path, file, spec) {
  body <- jsonlite::read_json(file.path("examples", "specs", paste0(spec, ".json")))
  body$data <- list(columns = as.list(read.csv(file.path("examples", file))))
  at(path) |> req_body_json(body, digits = NA, na = "null") |> answer()
}

show <- function(result, table, names) {
  print(result[[table]][c(names, "estimate", "ci_lower", "ci_upper")])
  writeLines(sprintf("Warning: %s", result$warnings$message))
}

for (name in c("interim", "recurrence")) {
  result <- analyse(paste0("estimates/", name), paste0(name, ".csv"), name)
  show(result, "estimates", c("arm", "label"))
}

job <- analyse("jobs/three-state-fit", "three-state.csv", "three-state-fit")
while (job$status %in% c("queued", "running")) {
  job <- at("jobs", job$id) |> req_headers(Prefer = "wait=30") |> answer()
}
show(answer(at("jobs", job$id, "result")), "parameters", c("transition", "name"))
