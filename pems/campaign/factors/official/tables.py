"""The official tables that are built in, by the name that `--factors` takes."""

from pems.campaign.factors.official.emep import TIER_2, TIER_3
from pems.campaign.factors.official.epa import NONROAD

OFFICIAL = {table.name: table for table in (TIER_2, TIER_3, NONROAD)}
