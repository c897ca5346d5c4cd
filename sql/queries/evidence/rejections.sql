select * from core.rejections order by all
