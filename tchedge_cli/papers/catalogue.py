"""Every table, by name."""

from tchedge_cli.papers import avellaneda_paras, leland, modified_leland, risk_reward

TABLES = {
    table.name: table
    for paper in (leland, risk_reward, modified_leland, avellaneda_paras)
    for table in paper.TABLES
}
