"""tune.py [-p plants] [-s seeds] [-e setting] [-m method] [-j jobs] cfg..."""
import argparse, sys, time, numpy as np
from contextlib import suppress
from multiprocessing import get_context
from perdure.engine.strategies.cautious.tracking import model as M, planner as P, nearby as N, keeping as K, scales as S, fitting as F, strategy as T, course as C
from perdure.engine.strategies.cautious.tracking import doubt as D, limits as L, forecast as O, surprises as U, lag as A
from perdure.engine.strategies.cautious import gp as G, priors as R
from perdure_bench.plants.week import experiment as X, scenario, rig as RIG
from perdure_bench.plants.catalog import installed
from perdure_bench.options import name_and_options
import synth
REAL='refrigeration pid_loop boiler gas_lift aeration lathe reactor'.split()
BOWLS='b1 b2 b3c b4 b6c b9'.split()
def weekof(plant,seed,setting='clean'):
    if plant[1].isdigit():
        w=synth.week(plant,seed)
        if setting=='still':
            c=w.conditions[:1].repeat(1344,0); x=w.plant.centre(c); w=w._replace(conditions=c,best=w.plant.simulate(x,c),start=x[0])
        return w
    return (scenario.still if setting=='still' else scenario.drifting)(installed(plant),seed)
def operate(plant,seed,setting='clean',method='tolerance',noise=0):
    name,opts=name_and_options(method)
    r=RIG.Rig(weekof(plant,seed,setting),RIG.SETTINGS[setting],seed+noise*7919)
    with suppress(RIG.OverError): X.METHODS[name](r,seed+noise*7919,**opts)
    return r
def one(job):
    cfg,plant,seed,setting,method,noise=job
    exec(cfg,globals())
    if plant=='sewage':
        from perdure_bench.plants.sewage import year
        return tuple(year.year(seed))
    return tuple(operate(plant,seed,setting,method,noise).tally())
def warm(plants,seeds,setting):
    import scipy.signal, scipy.spatial, scipy.optimize
    for p in plants:
        for s in seeds:
            if p=='sewage':
                from perdure_bench.plants.sewage import year
                year._left_alone(int(np.random.default_rng(s).integers(year.FILE_DAYS-year.YEAR)))
            else: w=weekof(p,s,setting); w.left_alone()
def run(jobs,j=2):
    with get_context('fork').Pool(j,maxtasksperchild=1) as pool: return pool.map(one,jobs,1)
if __name__=='__main__':
    a=argparse.ArgumentParser(); a.add_argument('-p',default='real,bowls'); a.add_argument('-s',default='1000,1001,1002'); a.add_argument('-e',default='clean'); a.add_argument('-m',default='tolerance'); a.add_argument('-j',type=int,default=2); a.add_argument('cfg',nargs='*',default=[''])
    a=a.parse_args(); plants=[q for p in a.p.split(',') for q in {'real':REAL,'bowls':BOWLS}.get(p,[p])]; seeds=[*map(int,a.s.split(','))]
    warm(plants,seeds,a.e)
    for m in a.m.split():
      for cfg in a.cfg:
        t=time.time(); res=run([(cfg,p,s,a.e,m,0) for p in plants for s in seeds],a.j); n=len(seeds)
        by={p:np.mean(res[i*n:i*n+n],0) for i,p in enumerate(plants)}; sw=by.pop('sewage',None)
        out=f'[{a.e} {m} {cfg}] '
        if by:
            v=np.array([*by.values()]); out+=f'loss {np.exp(np.log(v[:,0].clip(1e-4)).mean()):.3f} moves {v[:,1].mean():.0f} bad {v[:,2].mean():.1f} over {v[:,3].max():.3f} trials {v[:,4].mean():.0f} ({time.time()-t:.0f}s)\n    '+' '.join(f'{p[:4]} {e[0]:.2f}/{e[1]:.0f}'+(f'/b{e[2]:.0f}' if e[2]>=1 else '')+(f'/t{e[4]:.0f}' if a.e=='still' else '') for p,e in by.items())
        if sw is not None: out+=f' sewage {sw[0]:.3f} moves {sw[1]:.0f} past {sw[2]:.3f} ({sw[3]:.3f})'
        print(out,flush=True)
