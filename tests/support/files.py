"""A small network as a user would type it."""

NODES = """layer,id,supply,repair_cost,x,y
water,Süd pump,12.5,1500,0,0
water,7,-8,900,3,1
water,8,-4.5,700,4,4
power,plant,20,4000,1,5
power,7,-20,1250.75,2,2
"""
LINKS = """layer,source,target,capacity,flow_cost,repair_cost,one_way
water,Süd pump,7,30,0.25,300,no
water,7,8,,1.5,200,yes
power,plant,7,25,2,650,no
"""
DEPENDENCIES = """layer,node,supplier_layer,supplier
water,Süd pump,power,7
"""
DAMAGE = """scenario,layer,node,source,target
March storm,water,7,,
March storm,water,,8,7
March storm,power,7,,
"""


def write_network(folder, **changes):
    """A change is a table's text, or its bytes."""
    folder.mkdir(parents=True, exist_ok=True)
    tables = {"nodes": NODES, "links": LINKS, "dependencies": DEPENDENCIES} | changes
    for name, content in tables.items():
        (folder / f"{name}.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
    return folder
