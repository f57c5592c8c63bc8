# A queue with the service rate that it is sent. Each line has a ticket, a rate and a seed.
input <- file("stdin", "r")
while (length(line <- readLines(input, n = 1))) {
  fields <- strsplit(line, "\t")[[1]]
  rate <- as.numeric(fields[2])
  set.seed(as.integer(fields[3]))
  walk <- cumsum(rexp(5000, rate) - rexp(5000, 1))
  wait <- mean(walk - cummin(pmin(walk, 0)))
  cat(sprintf("%s cost=%.17g wait=%.17g\n", fields[1], rate + wait, wait))
  flush(stdout())
}
