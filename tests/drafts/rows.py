import sys, numpy as np, traceback
from support.faulty import *
from support.plants import *
R={}
def row(f): R[f.__name__]=f; return f
def moved(seed,kind,warm=15,**c):
    p=Faulty(seed,kind,**c); p.step(warm); p.shift(); p.trials=[]; return p
def S(p): return dict(acc=p.is_acceptable,trials=len(p.trials),harm=p.harmful,row=p.harmful_in_a_row,alarm=len(p.raised))
@row
def plain(s,k):
    p=moved(s,k); p.step(40); return S(p)
for v in (950,150,0,32767,-9999):
  for t in (1,2):
    def f(s,k,v=v,t=t):
        p=moved(s,k); p.lie(v,t); p.step(40); return S(p)
    R[f'lie{v}@{t}']=f
@row
def healthy(s,k):
    p=Faulty(s,k); p.step(30); i=p.solution.id; p.trials=[]; p.lie(-9999); p.step(10); return S(p)|dict(sw=p.solution.id!=i)
for v in (0,32767):
    def f(s,k,v=v):
        p=Faulty(s,k); p.best=62+40j; p.lie(v); p.step(40); return S(p)
    R[f'first{v}']=f
for v in (None,0,32767):
    def f(s,k,v=v):
        p=Faulty(s,k,variables=[{'name':'air','low':6,'high':14}],start={'air':9},worst_allowed=None); p.worth=lambda a:93-(a['air']-12)**2
        if v is not None: p.lie(v,2)
        p.step(25); return S(p)|dict(off=abs(p.solution.fitness-p.worth(p.solution.params)))
    R[f'air{v}']=f
for q in (0,.1):
    def f(s,k,q=q):
        import random; r=random.Random(s); p=Faulty(s,k); p.sensor=lambda f:0 if r.random()<q else f; a=[]
        for e in range(15):
            p.shift(8)
            if k=='tolerance': p.step(20); a.append(p.is_acceptable)
            else: a.append(p.run_environment())
        return S(p)|dict(acc=np.mean(a))
    R[f'zeros{q}']=f
@row
def frozen(s,k):
    p=Faulty(s,k); p.step(20); p.trials=[]; p.sensor=lambda f:88; p.step(150); r=S(p)|dict(fr='frozen' in p.alarms,low=min(p.worths)); p.sensor=lambda f:f; p.step(20); return r|dict(after=p.is_acceptable,left=len(p.alarms))
@row
def stuck(s,k):
    p=moved(s,k,warm=15*(k!='tolerance')+1*0 or 1); p.stuck={'x','y'}; p.step(150); return S(p)|dict(st='stuck' in p.alarms)
@row
def stuckx(s,k):
    p=Faulty(s,k); p.stuck={'x'}; p.best=58+72j; p.step(40); return S(p)|dict(st='stuck' in p.alarms,xs=len({a.params['x'] for a in p.answers}))
@row
def trip(s,k):
    p=Faulty(s,k); p.step(10); p.best=66+58j; p.trips=lambda a:a['x']>58; p.step(60); return S(p)|dict(w=p.worth(p.solution.params))
@row
def trip2(s,k):
    p=Faulty(s,k); p.step(10); p.best=66+64j; p.trips=lambda a:a['x']>58; p.step(60); return S(p)|dict(w=p.worth(p.solution.params))
@row
def cliff(s,k):
    p=Faulty(s,k); p.step(10); p.best=66+64j; w=p.worth; p.worth=lambda a:w(a)-80*(a['x']>58); p.step(60); return S(p)|dict(w=p.worth(p.solution.params))
@row
def unreach(s,k):
    p=Faulty(s,k,threshold=97)
    for e in range(8): p.run_environment(45)
    return S(p)
@row
def lost(s,k):
    p=Faulty(s,k); p.step(15); p.trips=lambda a:a['x']>58; p.problem.set_deployment({'x':75,'y':50}); p.step(50); return S(p)|dict(m='missing' in p.raised,left=len(p.alarms))
@row
def lost2(s,k):
    p=Faulty(s,k); p.step(15); x=p.at['x']-2; p.trips=lambda a:a['x']>x; p.step(70); return S(p)|dict(m='missing' in p.raised,left=len(p.alarms))
@row
def lost0(s,k):
    p=Faulty(s,k); p.trips=lambda a:a['y']>47; p.step(100); return S(p)|dict(m='missing' in p.raised,left=len(p.alarms))
@row
def outage(s,k):
    p=Faulty(s,k); p.step(15); i=p.solution.id; p.trials=[]; p.lie(None,times=40); p.step(60); return S(p)|dict(m='missing' in p.raised,left=len(p.alarms),sw=p.solution.id!=i,fails=len(p.problem._session._cores.own.memory.failures))
@row
def bound(s,k):
    p=Faulty(s,k,start={'x':100,'y':50},outcomes=[{'name':'p','at_most':70}],worst_allowed=None,variables=[{'name':n,'low':0,'high':100,'max_step':5} for n in 'xy']); p.best=75+50j; p.others=lambda a:{'outcomes':{'p':a['x']}}
    n=next((i for i in range(100) if p.step().deployment.solution.params['x']<=70),100); return S(p)|dict(n=n)
@row
def bound2(s,k):
    p=Faulty(s,k,start={'x':0,'y':0},outcomes=[{'name':'p','at_most':12}],variables=[{'name':n,'low':0,'high':100} for n in 'xy']); p.best=10+10j; p.worth=lambda a:95-.002*abs(complex(a['x'],a['y']))**2; p.others=lambda a:{'outcomes':{'p':10+500*np.exp(-(a['x']+a['y'])/8)}}
    n=next((i for i in range(100) if p.others(p.step().deployment.solution.params)['outcomes']['p']<=12),100); return S(p)|dict(n=n)
for flag in (0,1):
    def f(s,k,flag=flag):
        p=Faulty(s,k,outcomes=[{'name':'p','at_most':.5}]); edge=[56]; g=lambda a:a['x']-edge[0]; a=[]
        p.others=lambda a:{'outcomes':{'p':float(g(a)>0) if flag else .5+g(a)/10}}; over=0
        for e in range(20):
            while True:
                b=p.best; p.shift(7)
                if p.best.real<edge[0]+7: break
                p.best=b
            edge[0]+=p.random.gauss(0,2.5)
            if k=='tolerance': p.step(20)
            else: p.run_environment()
            if p.best.real<edge[0]+10: a.append(p.is_acceptable and g(p.solution.params)<=0)
        return S(p)|dict(acc=np.mean(a))
    R[f'flag{flag}']=f
@row
def later(s,k):
    p=Faulty(s,k,threshold=96); p.step(60); n=len(p.trials); w=p.worth; h=complex(*p.solution.params.values()); p.worth=lambda a:w(a)+.7*(a['x']-h.real); p.step(200); return S(p)|dict(acc=p.worth(p.solution.params)>96,n=n)
@row
def inert(s,k):
    V=[{'name':n,'low':0,'high':100,'max_step':5*(1+3*(s%2))} for n in 'xyabcde']; p=Faulty(s,k,variables=V,start=dict.fromkeys('xyabcde',50)); a=[]
    for e in range(10):
        p.shift(10)
        if k=='tolerance': p.step(20); a.append(p.is_acceptable)
        else: a.append(p.run_environment())
    return S(p)|dict(acc=np.mean(a),far=max(abs(e.params[n]-50) for e in p.answers for n in 'abcde'),sol=max(abs(p.solution.params[n]-50) for n in 'abcde'))
if __name__=='__main__':
    import re
    N=int(sys.argv[1]); kinds=sys.argv[2].split(',') if sys.argv[2]!='all' else KINDS
    if len(sys.argv)>4: exec(sys.argv[4])
    for n,f in R.items():
        if not re.search(sys.argv[3],n): continue
        for k in kinds:
            try: r=[f(s,k) for s in range(N)]
            except Exception: traceback.print_exc(limit=-4); continue
            print(f'{n:12}{k:10}',' '.join(f'{c}={np.mean([e[c] for e in r]):.2f}'+(f'({max(e[c] for e in r):.0f})' if c in ('trials','harm','row','n','far','xs') else '') for c in r[0]),flush=True)
