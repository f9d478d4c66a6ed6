# Time stamps. An index has the `kind` of object that results come back as ("ts", "zoo", "xts", a
# matrix with "labels" as row names, or "none"), each row's `time`, and perhaps a `frequency`.
# Text labels are parsed only when something needs their meaning, which a fit does not.

new_index <- function(kind, time, frequency = NULL) {
  list(kind = kind, time = time, frequency = frequency)
}

label_index <- function(labels, n_rows) {
  if (is.null(labels)) new_index("none", seq_len(n_rows)) else new_index("labels", labels)
}

# Whether these are dates as text whose alphabetical order is their order in time.
is_sortable <- function(labels) {
  is.character(labels) && isTRUE(any(startsWith(labels[1], c("1", "2")))) &&
    grepl("^[12][0-9]{3}([-/][01][0-9]|[ -]?Q[1-4]$)", labels[1], useBytes = TRUE) &&
    all(nchar(labels, "bytes") == nchar(labels[1], "bytes"))
}

check_order <- function(index, what) {
  time <- index$time
  if (index$kind %in% c("ts", "none") || (is.character(time) && !is_sortable(time))) {
    return(invisible())
  }
  if (anyNA(time)) fail("`", what, "` has no time stamp in row ", which(is.na(time))[1])
  place <- if (is.character(time)) match(time, sort(time, method = "radix")) else xtfrm(time)
  row <- which(diff(place) <= 0)[1] + 1
  if (!is.na(row)) {
    labels <- time_labels(index, row - 1:0)
    fail("`", what, "` must have one row for each time, oldest first, but ", labels[2], " in row ",
         row, " comes after ", labels[1])
  }
}

# Text labels as numbers or times, with the function that writes such labels. NULL if they are
# neither.
parse_labels <- function(labels) {
  if (all(grepl("^[0-9]{4}[ -]?Q[1-4]$", labels, useBytes = TRUE))) {
    joint <- substring(labels[1], 5, nchar(labels[1]) - 1)
    quarter <- as.numeric(substring(labels, nchar(labels)))
    return(list(
      time = as.Date(sprintf("%s-%02d-01", substring(labels, 1, 4), 3 * quarter - 2)),
      write = function(time) paste0(format(time, "%Y"), joint, as.POSIXlt(time)$mon %/% 3 + 1)
    ))
  }
  if (all(grepl("^[0-9]{4}[-/][0-9]", labels, useBytes = TRUE))) {
    return(parse_dates(labels))
  }
  numbers <- suppressWarnings(as.numeric(labels))
  if (all(is.finite(numbers)) && !is.unsorted(numbers, strictly = TRUE)) {
    list(time = numbers, write = format_numbers)
  }
}

parse_dates <- function(labels) {
  first <- labels[1]
  joints <- c("", regmatches(first, gregexpr("[^0-9]+", first))[[1]])
  n_fields <- lengths(gregexpr("[0-9]+", first))
  if (n_fields > 6) {
    return(NULL)
  }
  fields <- c("%Y", "%m", "%d", "%H", "%M", "%S")[seq_len(n_fields)]
  layout <- paste0(joints, c(fields, "")[seq_along(joints)], collapse = "")
  time <- if (n_fields == 2) {
    as.Date(paste(labels, 1), paste(layout, "%d"))
  } else if (n_fields == 3) {
    as.Date(labels, layout)
  } else {
    as.POSIXct(labels, "UTC", format = layout)
  }
  if (!anyNA(time) && !is.unsorted(time, strictly = TRUE)) {
    list(time = time, write = function(time) format(time, layout))
  }
}

format_numbers <- function(x) trimws(formatC(x, digits = 15, format = "fg"))

# The times as numbers, Dates or date-times. Labels without such a meaning count as their rows.
plain_times <- function(time) {
  if (is.character(time)) {
    parse_labels(time)$time %||% seq_along(time)
  } else if (inherits(time, c("Date", "POSIXct"))) {
    time
  } else {
    as.numeric(time)
  }
}

usual_step <- function(time) {
  steps <- sort(diff(as.numeric(time)))
  if (length(steps) == 0) 1 else steps[(length(steps) + 1) %/% 2]
}

is_weekend <- function(dates) as.POSIXlt(dates)$wday %in% c(0, 6)

skips_weekends <- function(dates) {
  usual_step(dates) == 1 && any(diff(as.numeric(dates)) >= 3) && !any(is_weekend(dates))
}

# The calendar days of date-times, in their own time zone.
days_of <- function(time) as.Date(format(time, "%Y-%m-%d"))

# Whether readings go on through every night and weekend.
is_round_the_clock <- function(time) {
  step <- usual_step(time)
  slots <- unique(as.numeric(time) %% 86400 %/% step)
  step < 86400 && length(slots) >= 86400 %/% step && !skips_weekends(unique(days_of(time)))
}

# The rows that come after a skipped time. Series that pause at night or at weekends have no such
# check of their times of day.
rows_after_gaps <- function(index) {
  time <- plain_times(index$time)
  longest <- if (inherits(time, "Date") && skips_weekends(time)) 5 else 1.5 * usual_step(time)
  rows <- which(diff(as.numeric(time)) > longest) + 1
  if (length(rows) > 0 && inherits(time, "POSIXct") && !is_round_the_clock(time)) rows[0] else rows
}

# The `n` times after the last, in the same rhythm.
following <- function(time, n) {
  last <- time[length(time)]
  if (is.character(time)) {
    parsed <- parse_labels(time)
    if (is.null(parsed)) paste0(last, "+", seq_len(n)) else parsed$write(following(parsed$time, n))
  } else if (inherits(time, "Date")) {
    following_dates(time, n)
  } else if (inherits(time, "POSIXct")) {
    following_clock(time, n)
  } else {
    last + usual_step(time) * seq_len(n)
  }
}

following_dates <- function(dates, n) {
  last <- dates[length(dates)]
  # The day after the end of a month is the same day of every month.
  for (shift in 0:1) {
    parts <- as.POSIXlt(dates + shift)
    if (usual_step(dates) >= 28 && all(parts$mday == parts$mday[1]) && parts$mday[1] <= 28) {
      by <- paste(usual_step(12 * parts$year + parts$mon), "months")
      return(seq(last + shift, by = by, length.out = n + 1)[-1] - shift)
    }
  }
  if (skips_weekends(dates)) {
    days <- last + seq_len(2 * n + 2)
    return(days[!is_weekend(days)][seq_len(n)])
  }
  last + usual_step(dates) * seq_len(n)
}

# Readings at the same times of each day keep them, over nights and changes of the clocks.
following_clock <- function(time, n) {
  last <- time[length(time)]
  slots <- sort(unique(format(time, "%H:%M:%S")))
  even <- length(unique(diff(as.numeric(time)))) <= 1 && length(slots) > 1
  if (even || length(slots) > max(1, length(time) / 2) || usual_step(time) < 1) {
    return(last + usual_step(time) * seq_len(n))
  }
  days <- unique(days_of(time))
  days <- c(days[length(days)], following_dates(days, n %/% length(slots) + 2))
  stamps <- as.POSIXct(paste(rep(days, each = length(slots)), slots),
                       attr(time, "tzone")[1] %||% "", format = "%Y-%m-%d %H:%M:%S")
  unique(stamps[which(stamps > last)])[seq_len(n)]
}

# The rows in one cycle of the calendar: a day, a week or a year. 1 if there is no telling.
season_of <- function(index) {
  if (!is.null(index$frequency) && index$frequency > 1) {
    return(round(index$frequency))
  }
  if (inherits(index$time, c("yearmon", "yearqtr"))) {
    return(max(1, round(1 / usual_step(index$time))))
  }
  time <- plain_times(utils::tail(index$time, 5000))
  if (inherits(time, "POSIXct")) {
    days <- rle(format(time, "%Y-%m-%d"))
    if (stats::median(days$lengths) > 1) {
      return(round(stats::median(days$lengths)))
    }
    time <- as.Date(days$values)
  }
  if (!inherits(time, "Date")) {
    return(1)
  }
  step <- usual_step(time)
  if (step > 1) max(1, round(365.25 / step)) else if (skips_weekends(time)) 5 else 7
}

# The times of `rows`, which may run on past the end.
times_at <- function(index, rows) {
  time <- index$time
  beyond <- max(rows, 0) - length(time)
  if (beyond > 0) {
    time <- c(time, if (index$kind == "ts") {
      time[length(time)] + seq_len(beyond) / index$frequency
    } else {
      following(utils::tail(time, 5000), beyond)
    })
  }
  time[rows]
}

time_labels <- function(index, rows) {
  time <- times_at(index, rows)
  if (index$kind == "ts" && index$frequency > 1 && index$frequency %% 1 == 0) {
    count <- round(time * index$frequency)
    year <- count %/% index$frequency
    period <- count %% index$frequency + 1
    switch(as.character(index$frequency),
      "12" = paste(month.abb[period], year),
      "4" = paste0(year, " Q", period),
      paste0(year, ":", period)
    )
  } else if (is.character(time)) {
    time
  } else if (is.object(time)) {
    format(time)
  } else {
    format_numbers(if (index$kind == "ts") round(time, 3 + log10(index$frequency)) else time)
  }
}

# Gives a matrix the times of `rows`, as the kind of object that the series came as.
stamp <- function(values, index, rows, names = colnames(values)) {
  dimnames(values) <- list(NULL, names)
  if (index$kind %in% c("zoo", "xts")) need_package(index$kind)
  switch(index$kind,
    ts = stats::ts(values, start = times_at(index, rows[1]), frequency = index$frequency),
    zoo = zoo::zoo(values, times_at(index, rows), frequency = index$frequency),
    xts = xts::xts(values, times_at(index, rows)),
    `rownames<-`(values, time_labels(index, rows))
  )
}

unstamp <- function(x) matrix(as.numeric(x), NROW(x), dimnames = list(NULL, colnames(x)))

last_rows <- function(n_rows, count) n_rows - count + seq_len(count)
