"""Random drifting bowls. name: b<dim>[c] with c = an outcome limit that binds."""
import numpy as np
from functools import cache
from perdure_bench.plants.plant import Plant, Limit
from perdure_bench.plants.variables import Variable
from perdure_bench.plants.week.scenario import Week, TICKS
class Bowl(Plant):
    def __init__(s, name, seed):
        s.name=name; s.d=d=int(name[1:].rstrip('c')); r=s.r=np.random.default_rng([seed,d,len(name)])
        s.variables=tuple(Variable(f'x{i}',0,1) for i in range(d))
        q=np.linalg.qr(np.eye(d)+r.uniform(0,.7)*r.standard_normal((d,d)))[0]
        s.H=q@np.diag(np.exp(r.normal(0,.9,d)))@q.T
        s.k=k=int(r.integers(0,3)); s.context=tuple(f'c{i}' for i in range(k)); s.n=k+int(r.integers(1,3))
        s.B=r.standard_normal((s.n,d))*np.exp(r.normal(0,.5,(s.n,1)))*(r.random((s.n,d))<.7+.3*(d<3)); s.B*=r.uniform(.08,.16)*d**.25/np.linalg.norm(s.B)
        s.c0=r.uniform(.35,.65,d); s.skew=r.normal(0,1.5,d)
        s.lv=r.standard_normal(s.n+1)*np.exp(r.normal(1,1.2)); s.lv[k:]*=.3; s.mult=r.normal(0,.15,s.n)
        s.scale=1; s.base=r.choice([15,50,300]); s.has=name.endswith('c')
        s.g=r.standard_normal(d); s.g/=np.linalg.norm(s.g); s.gc=r.normal(0,.03,s.n); s.limits=()
    def drift(s, r, count):
        cols=[]
        for i in range(s.n+1):
            kind=r.integers(4); t=np.arange(count)
            if kind==0: c=np.sin(t*6.283/r.choice([8,8,20])+r.uniform(0,6))+.4*ar(r,count,.8)
            elif kind==1: c=ar(r,count,r.uniform(.75,.95))
            elif kind==2: c=np.cumsum(r.standard_normal(count)*(r.random(count)<.12))+.1*ar(r,count,.8)
            else: c=np.linspace(-1.7,1.7,count)+.3*ar(r,count,.9)
            cols.append((c-c.mean())/c.std())
        return np.array(cols).T
    def centre(s,c): return (s.c0+c[:,:s.n]@s.B).clip(.02,.98)
    def simulate(s,x,c):
        z=x-s.centre(c); z=np.expm1(s.skew*z)/s.skew
        f=s.base+c@s.lv-np.einsum('ni,ij,nj->n',z,s.H,z)*np.exp(c[:,:s.n]@s.mult)/s.scale
        if not s.has: return f[:,None]
        return np.column_stack([f,10*np.exp(2*((x-s.c0)@s.g+.05+c[:,:s.n]@s.gc))])
def ar(r,n,k):
    e=r.standard_normal(n)
    for i in range(1,n): e[i]=k*e[i-1]+(1-k*k)**.5*e[i]
    return e
@cache
def week(name,seed):
    from scipy.optimize import minimize
    p=Bowl(name,seed); ch=p.drift(p.r,57); c=np.column_stack([np.interp(np.arange(TICKS)/12,range(57),e) for e in ch.T])
    x=p.centre(c); at=lambda v:p.simulate(np.tile(v,(TICKS,1)),c)
    p.scale=(p.simulate(x,c)[:,0]-at(x.mean(0))[:,0]).mean()
    cons=[]
    if p.has:
        p.limits=(Limit('o',10.,'',float(at(p.c0)[:,1].std())),)
        for _ in range(1):
            Hi=np.linalg.solve(p.H,p.g); over=((x-p.c0)@p.g+.05+c[:,:p.n]@p.gc+1e-9).clip(0)
            x=x-over[:,None]*Hi/(Hi@p.g)
        q=np.quantile(c[:,:p.n]@p.gc,.95); cons=[{'type':'ineq','fun':lambda v:-((v-p.c0)@p.g+.05+q)}]
    start=minimize(lambda v:-at(v)[:,0].mean(),x.mean(0),bounds=[(0,1)]*p.d,constraints=cons,method='SLSQP').x
    w=Week(p,c,p.simulate(x,c),start,1.0); m=w.left_alone()
    for _ in range(30): w=w._replace(unit=w.unit*float(w.losses(m).mean()))
    return w
