#!/bin/sh
# Fits the shipped San Francisco scenario (bss_gym/cities/san_francisco).
# DATA_FOLDER holds trips.csv.gz and stations.csv: the two tables of the R package bikeshare14.
set -eu
[ $# -eq 2 ] || { echo "usage: $0 DATA_FOLDER OUT" >&2; exit 2; }
exec bss-gym import "trips='$1/trips.csv.gz'" "stations='$1/stations.csv'" "out='$2'" \
    select.column=landmark "select.value='San Francisco'" \
    days.first=2014-06-01 days.last=2014-09-30 days.kind=weekday \
    demand=rates period_minutes=30 window.start=06:00 window.end=22:00 fill=0.5 detour=1.3 \
    fleet.trucks=1 fleet.capacity=20 fleet.fill=0.5 fleet.speed_kmh=15 \
    fleet.minutes_per_stop=3 fleet.minutes_per_bike=1 fleet.wait_minutes=5
